-- The export creates its table in this schema.
CREATE SCHEMA serving;
