SELECT id, date(published_at) AS day, round(sentiment_score, 2) AS score, sentiment_label, entities, keywords, processed_at, version
FROM ${env:ENRICHED_TABLE} ORDER BY id;
