SELECT * FROM store.reviews ORDER BY review_id;
SELECT stream_id, key, errors.field AS fields, errors[0].message FROM store.reviews__rejects ORDER BY 1, 2;
CREATE OR REPLACE TEMPORARY VIEW dead_letters USING kafka OPTIONS ('kafka.bootstrap.servers' '${env:BROKERS}', subscribe 'reviews-rejected');
SELECT offset, left(string(value), 70) AS dead_letter FROM dead_letters;
