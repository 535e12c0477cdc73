SELECT content_type, id, date(published_at) AS day, topic, keywords, entities FROM space.content ORDER BY 1, 2;
SELECT content_type, id, title, source_key, topic_key FROM space.fact_article ORDER BY 1, 2;
SELECT * FROM space.topics_by_month ORDER BY month, topic;
SELECT * FROM space.active_sources ORDER BY rank, source;
