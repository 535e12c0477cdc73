SELECT guid, title, image, subjects FROM heritage.items ORDER BY guid;
SELECT * FROM heritage.annotations ORDER BY time;
CREATE OR REPLACE TEMPORARY VIEW served USING jdbc OPTIONS (url '${env:POSTGRES_URL}', dbtable 'serving.annotated_items');
SELECT * FROM served ORDER BY guid, time;
