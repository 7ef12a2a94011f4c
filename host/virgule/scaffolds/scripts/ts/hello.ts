/*---
description: Greets someone
args:
  - { name: name, type: string, description: Who to greet }
---*/
export default ({ name }: { name: string }) => `Hello, ${name}!`;
