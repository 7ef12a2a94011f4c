/*---
description: Counts the words in a file
args:
  - { name: file, type: path, description: Naming it lets this call read it }
---*/
/** @param {{ file: import("virgule").Place }} args */
export default ({ file }) => `${file.readText().match(/\S+/g)?.length ?? 0} words`;
