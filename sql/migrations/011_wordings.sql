-- Beside each English text, its template and values as JSON, from which any language can word it.
-- Earlier rows have none, and are shown in English. Their seals name the columns that they cover, and still hold.
ALTER TABLE readings ADD COLUMN wording VARCHAR;  -- of the refusal
ALTER TABLE rejections ADD COLUMN wording VARCHAR;
ALTER TABLE notes ADD COLUMN wording VARCHAR;
ALTER TABLE file_doubts ADD COLUMN wording VARCHAR;
