// What the methods for locales can do with no locale data: numbers as in the United States, and the order of English.

import { unavailable } from "./missing.ts";

type Options = Record<string, unknown> | undefined;

/** To ignore an option would give a wrong result in silence. */
function refuseOthers(method: string, locale: unknown, options: Options, known: string[], advice: string): void {
  const isEnglish = locale === undefined || locale === "en" || locale === "en-US";
  const other = Object.keys(options ?? {}).find((key) => !known.includes(key));
  if (!isEnglish || other) throw unavailable(`${method}(${other ? `{ ${other} }` : JSON.stringify(locale)})`, advice);
}

export function formatNumber(number: number, locale: unknown, options: Options): string {
  refuseOthers("toLocaleString", locale, options, ["minimumFractionDigits", "maximumFractionDigits"], "use `toFixed`");
  if (!Number.isFinite(number)) return String(number).replace("Infinity", "∞");

  const least = Number(options?.minimumFractionDigits ?? 0);
  const [whole, digits = ""] = number.toFixed(Number(options?.maximumFractionDigits ?? Math.max(least, 3))).split(".");
  const fraction = digits.replace(/0+$/, "").padEnd(least, "0");
  return whole.replace(/\B(?=(\d{3})+$)/g, ",") + (fraction && `.${fraction}`);
}

export function refuseDateFormat(method: string): never {
  throw unavailable(`${method}(…)`, "use `toISOString`, or the date's own numbers");
}

/** By letters, then by accents, and then with small letters first. */
export function compare(one: string, other: string, locale: unknown, options: Options): number {
  refuseOthers("localeCompare", locale, options, ["numeric", "sensitivity"], "compare with `<`");
  const keysOf = (text: string): string[] => {
    let apart = text.normalize("NFD");
    if (options?.numeric) apart = apart.replace(/\d+/g, (digits) => digits.padStart(32, "0"));
    const plain = apart.replace(/\p{M}/gu, "");
    const cases = plain.replace(/./gsu, (letter) => (letter === letter.toLowerCase() ? "0" : "1"));
    const byAccent = options?.sensitivity === "base" || options?.sensitivity === "case" ? "" : apart.toLowerCase();
    const byCase = options?.sensitivity === "base" || options?.sensitivity === "accent" ? "" : cases;
    return [plain.toLowerCase(), byAccent, byCase];
  };

  const [ones, others] = [keysOf(one), keysOf(other)];
  const level = ones.findIndex((key, at) => key !== others[at]);
  return level < 0 ? 0 : ones[level] < others[level] ? -1 : 1;
}
