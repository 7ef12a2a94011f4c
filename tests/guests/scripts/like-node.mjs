/*---
description: Prints what the library gives, a line for each use. Node must print the same.
capabilities: { write: ["**"] }
---*/
import fs from "node:fs";
import * as promised from "node:fs/promises";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath, pathToFileURL } from "node:url";

let seed = 16;
const below = (bound) => (seed = (seed * 48271) % 2147483647) % bound;
const pick = (items) => items[below(items.length)];
const textOf = (pieces, most) => Array.from({ length: below(most + 1) }, () => pick(pieces)).join("");

function outcomeOf(use) {
  try {
    return JSON.stringify(use());
  } catch (error) {
    return `throws ${typeof error.code === "string" ? error.code : error.name}`;
  }
}

const show = (label, use) => console.log(`${JSON.stringify(label)} ${outcomeOf(use)}`);

function paths() {
  const some = () => textOf(["/", "/", ".", "..", "a", "b.c", ".d", "é "], 5);
  for (let round = 0; round < 400; round += 1) {
    const [one, other] = [some(), some()];
    for (const name of ["normalize", "dirname", "basename", "extname", "isAbsolute"]) show([name, one], () => path[name](one));
    show(["join", one, other], () => path.join(one, other));
    show(["basename", one], () => path.basename(`${one}x`, pick(["x", ".cx", "y"])));
    // Node would start from its real directory.
    show(["resolve", one, other], () => path.resolve("/x/y", one, other));
    show(["relative", one, other], () => path.relative(`/${one}`, `/${other}`));
    show(["parse", one], () => path.parse(`${one}x`));
    show(["format", one], () => path.format(path.parse(`${one}x`)));
    show(["url", one], () => fileURLToPath(pathToFileURL(`/${one}%#?`)));
  }
  show("not a string", () => path.join("a", 1));
}

function urls() {
  const PARTS = ["protocol", "username", "password", "host", "hostname", "port", "pathname", "search", "hash"];
  for (let round = 0; round < 300; round += 1) {
    const start = pick(["https://a.example/", "http://u:p@Bücher.example:80/x/", "http://[::1]:8/", "/", "", "http://"]);
    const text = start + textOf(["b", "/", "../", "?", "#", "=", "&", "%41", " ", "é", "+"], 6);
    show(text, () => {
      const url = new URL(text, "https://base.example/one/two");
      const read = [url.href, url.origin, PARTS.map((part) => url[part]), [...url.searchParams]];
      url.searchParams.append("k y", textOf(["&", "é", "~", "*", "'"], 3));
      url.searchParams.set("b", "1");
      url.searchParams.sort();
      url[pick(["hash", "pathname", "search", "username"])] = textOf(["b", "=", " ", "é"], 3);
      return [read, url, url.searchParams.size, url.searchParams.get("b")];
    });
  }
  show("no base", () => [URL.canParse("/x"), new URL("/x")]);
}

function bytes() {
  for (let round = 0; round < 300; round += 1) {
    const data = Uint8Array.from({ length: below(9) }, () => pick([0x41, 0x80, 0xa9, 0xc3, 0xe2, 0xf0, 0x9f, 0]));
    const text = textOf(["A", "é", "€", "😀", "\ud800", "4f", "="], 5);
    for (const encoding of ["utf8", "latin1", "ascii", "hex", "base64", "base64url", "utf16le"]) {
      const encoded = Buffer.from(data).toString(encoding);
      show([encoding, [...data]], () => [encoded, Buffer.from(encoded, encoding)]);
    }
    show(["encode", text], () => [[...new TextEncoder().encode(text)], Buffer.byteLength(text)]);
    show(["encodeInto", text], () => new TextEncoder().encodeInto(text, new Uint8Array(4)));
    show(["btoa", text], () => atob(btoa(text)));
    show(["fatal", [...data]], () => new TextDecoder("utf-8", { fatal: true }).decode(data));
    show(["stream", [...data]], () => {
      const decoder = new TextDecoder();
      return [...data].map((byte) => decoder.decode(Uint8Array.of(byte), { stream: true })).join("") + decoder.decode();
    });
  }
  show("concat", () => Buffer.concat([Buffer.from("ab"), Buffer.from("cé")]).slice(1).toString());
  show("search", () => [Buffer.from("aébé").indexOf("é", 2), Buffer.from("a").includes("b"), Buffer.alloc(2, 1)]);
  const abc = Buffer.from("abcabc");
  show("more searches", () => [abc.lastIndexOf("b"), abc.indexOf("6263", "hex"), abc.lastIndexOf(97), abc.indexOf(97, -4)]);
  show("fills", () => [Buffer.alloc(3, "ab"), Buffer.alloc(3).fill("a", 1), Buffer.from(abc.toJSON())]);
  show("labels", () => [new TextDecoder("sjis").decode(Uint8Array.of(0x82, 0xa0)), new TextDecoder("UTF8").encoding]);
  show("no such label", () => new TextDecoder("x"));
}

function locales() {
  for (let round = 0; round < 200; round += 1) {
    const words = Array.from({ length: 6 }, () => textOf(["a", "B", "b", "é", "e", "Z", "2", "10"], 3));
    const options = pick([undefined, { numeric: true }, { sensitivity: "base" }]);
    show([words, options], () => words.toSorted((one, other) => one.localeCompare(other, "en", options)));
    const number = (below(2e9) - 1e9) / pick([1, 7, 100]);
    show(number, () => [number.toLocaleString("en-US"), number.toLocaleString("en-US", { minimumFractionDigits: 2 })]);
  }
}

function clones() {
  const cycle = { map: new Map([[{ k: 1 }, new Set([2n])]]), date: new Date(5), pattern: /a/gi, list: [1, [2]] };
  const copy = structuredClone(Object.assign(cycle, { cycle, bytes: Uint16Array.of(1, 2).subarray(1), again: cycle.list }));
  console.log(copy.cycle === copy, copy !== cycle, copy.again === copy.list, copy.map, copy.date, copy.pattern, copy.bytes);
  show("error", () => String(structuredClone(new RangeError("r"))));
  show("function", () => structuredClone({ f() {} }));
  show("prototype", () => Object.keys(structuredClone(JSON.parse('{"__proto__": 1}'))));
}

function logs() {
  console.log("%s has %d%% of %j", "Ada", 5, { a: [1] }, "more", 1n, null, undefined, -0, Symbol("s"));
  console.log({ a: 1, "b-c": "it's", d: [{ e: { f: 1 } }], g() {} }, [], {}, new (class Point { x = 1; })());
  console.group("group");
  console.count();
  console.log("two\nlines");
  console.groupEnd();
}

/** Random operations on a few names, so that most of them meet something. */
function files() {
  const name = () => pick(["a", "b", "a/b", "a/c", "b/a", "a/b/c"]);
  const operations = {
    write: (file) => fs.writeFileSync(file, "é", { flag: pick(["w", "a", "wx"]) }),
    append: (file) => fs.appendFileSync(file, Buffer.from("+")),
    read: (file) => fs.readFileSync(file, "utf8"),
    exists: (file) => fs.existsSync(file),
    stat: (file) => fs.statSync(file).isFile() && fs.statSync(file).size,
    list: (file) => fs.readdirSync(file, { recursive: true }).toSorted(),
    kinds: (file) => fs.readdirSync(file, { withFileTypes: true }).map((entry) => [entry.name, entry.isDirectory()]),
    mkdir: (file) => fs.mkdirSync(file),
    mkdirs: (file) => void fs.mkdirSync(file, { recursive: true }),
    unlink: (file) => fs.unlinkSync(file),
    rmdir: (file) => fs.rmdirSync(file),
    rm: (file) => fs.rmSync(file, { recursive: below(2) === 0 }),
    rename: (file) => fs.renameSync(file, "moved") ?? fs.renameSync("moved", file),
    copy: (file) => fs.statSync(file).isFile() && (fs.copyFileSync(file, "copy") ?? fs.readFileSync("copy").toString()),
  };
  for (let round = 0; round < 600; round += 1) {
    const [operation, file] = [pick(Object.keys(operations)), name()];
    show([operation, file], () => operations[operation](file));
  }
}

async function waits() {
  const order = [];
  setTimeout(() => order.push("late"), 60);
  clearTimeout(setTimeout(() => order.push("cleared"), 1));
  setTimeout((word) => order.push(word), 1, "soon");
  queueMicrotask(() => order.push("microtask"));
  await sleep(80);
  await new Promise((resolve) => {
    const timer = setInterval(() => order.push("tick") === 5 && resolve(clearInterval(timer)), 1);
  });
  await promised.writeFile("p", "P");
  order.push(await promised.readFile("p", "utf8"), await promised.readFile("none").catch((error) => error.message));
  order.push(await new Promise((resolve) => fs.readFile("none", (error) => resolve([error.code, error.errno, error.path]))));
  show("order", () => order);
}

export default async function () {
  for (const part of [paths, urls, bytes, locales, clones, logs, files, waits]) await part();
}
