// The spelling of default names. Users' databases hold these names, so what the functions give must never change.

/** PostgreSQL silently cuts longer identifiers. */
export const MAX_NAME_BYTES = 63;

/** A capital after a small letter or a digit, as in `orderId`. */
const WORD_START = /([\p{Ll}\d])(\p{Lu})/gu;

/** The capital that starts a word after an acronym, as in `HTMLPage`. */
const ACRONYM_END = /(\p{Lu})(\p{Lu}\p{Ll})/gu;

export function snakeCase(name: string): string {
  return name.replace(WORD_START, "$1_$2").replace(ACRONYM_END, "$1_$2").toLowerCase();
}

/** FNV-1a over UTF-16 code units, as 8 hex digits. Stored names and cursors depend on it. */
export function hash(text: string): string {
  let state = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) state = Math.imul(state ^ text.charCodeAt(i), 0x01000193);
  return (state >>> 0).toString(16).padStart(8, "0");
}

export function byteLength(text: string): number {
  return new TextEncoder().encode(text).length;
}

/** Ends a name that is too long with a hash of the whole, so that two long names stay apart. */
export function shorten(name: string): string {
  if (byteLength(name) <= MAX_NAME_BYTES) return name;
  const suffix = `_${hash(name)}`;
  // By code points, so that no character is cut in two.
  const head = [...name].slice(0, MAX_NAME_BYTES);
  while (byteLength(head.join("")) + suffix.length > MAX_NAME_BYTES) head.pop();
  return head.join("") + suffix;
}

/** A way through fields as one name: `["homeAddress", "city"]` gives `home_address_city`. */
export function snakePath(field: readonly string[]): string {
  return field.map(snakeCase).join("_");
}
