// The cell, in which form a value crosses the seam, and the spelling of bytes as one.

/**
 * A column's value on its way to or from the database. Dates are ISO text, bytes are hex, JSON is its text, and big
 * integers and decimals are their digits.
 * @experimental
 */
export type Cell = string | number | boolean | null;

const HEX_DIGITS = "0123456789abcdef";

/** The cell of some bytes. It fills a buffer, since joining millions of short strings is slow. */
export function toHex(bytes: Uint8Array): string {
  const digits = new Uint8Array(bytes.length * 2);
  bytes.forEach((byte, i) => {
    digits[2 * i] = HEX_DIGITS.charCodeAt(byte >> 4);
    digits[2 * i + 1] = HEX_DIGITS.charCodeAt(byte & 15);
  });
  return new TextDecoder().decode(digits);
}

/**
 * The value of a hex digit. The low four bits of a character's code count from 0 for "0", and from 1 for "a" or "A".
 * Only a letter has bit 6 set, which adds the missing 9.
 */
function digitAt(digits: string, at: number): number {
  const code = digits.charCodeAt(at);
  return (code & 15) + (code >> 6) * 9;
}

/** The bytes of a cell, which may start with PostgreSQL's `\x`. */
export function fromHex(text: string): Uint8Array {
  const digits = text.startsWith("\\x") ? text.slice(2) : text;
  if (/[^\da-f]/i.test(digits) || digits.length % 2) throw new Error("the stored value is not bytes");
  const bytes = new Uint8Array(digits.length / 2);
  for (let i = 0; i < bytes.length; i++) bytes[i] = digitAt(digits, 2 * i) * 16 + digitAt(digits, 2 * i + 1);
  return bytes;
}
