/*---
description: Greets someone
args:
  - { name: name, type: string, description: Who to greet }
---*/
/** @param {{ name: string }} args */
export default ({ name }) => `Hello, ${name}!`;
