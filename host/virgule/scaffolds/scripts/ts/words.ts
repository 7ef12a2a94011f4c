/*---
description: Counts the words in a file
args:
  - { name: file, type: path, description: Naming it lets this call read it }
---*/
import type { Place } from "virgule";

export default ({ file }: { file: Place }) => `${file.readText().match(/\S+/g)?.length ?? 0} words`;
