/** PostgreSQL silently cuts longer identifiers. */
export const MAX_NAME_BYTES = 63;

export function snakeCase(name: string): string {
  return name.replace(/([\p{Ll}\d])(\p{Lu})/gu, "$1_$2").replace(/(\p{Lu})(\p{Lu}\p{Ll})/gu, "$1_$2").toLowerCase();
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
  const head = [...name].slice(0, MAX_NAME_BYTES);
  while (byteLength(head.join("")) > MAX_NAME_BYTES - 9) head.pop();
  return `${head.join("")}_${hash(name)}`;
}
