-- Sample input for the `code` plugin.
SELECT id, total
FROM orders -- TODO: add an index on status
WHERE status = 'TODO: this is a string, not a comment';
