// Each kind of value, at its extremes. One row and many rows are bound differently, so both are written.
import * as z from "zod";
import { aggregate } from "../mapping/aggregate.ts";
import { type Case, type Cases, expectEqual } from "./checks.ts";
import { repositoryOf } from "./database.ts";

/** Stores each sample, and null, in a root and in its children. `options` are those of the field that holds them. */
function valueCase(schema: z.ZodType, samples: unknown[], options: { type?: "decimal" } = {}): Case {
  return async (driver) => {
    // The cases differ in the field's type, so the compiler is given one that stands for all.
    const value = schema.nullable() as unknown as z.ZodNullable<z.ZodString>;
    const values = [...samples, null] as (string | null)[];
    const Sample = z.object({ id: z.int(), version: z.int(), value, items: z.array(z.object({ value })) });
    const fields = { value: options, items: { fields: { value: options } } };
    const repository = await repositoryOf(driver, aggregate("samples", Sample, { version: "version", fields }));

    const items = values.map((value) => ({ value }));
    let saved = await repository.save({ value: null, items });
    expectEqual("inserted children", saved.items, items);
    for (const value of values) {
      saved = await repository.save({ ...saved, value }, { baseline: saved });
      expectEqual("saved value", saved.value, value);
      const loaded = await repository.getById(saved.id);
      expectEqual("loaded value", loaded.value, value);
      const matches = await repository.count({ where: { value: { equals: value } } });
      expectEqual("count of roots with the value", matches, 1);
    }

    const reversed = items.toReversed();
    await repository.save({ ...saved, items: reversed });
    const updated = await repository.getById(saved.id);
    expectEqual("updated children", updated.items, reversed);
  };
}

export const valueCases: Cases = {
  "text is kept exactly": valueCase(z.string(), [
    "",
    " padded\t\r\n",
    `'"\\ $1 ?1 %_`,
    "\ufeffÆø e\u0301 漢 🌱",
    "007",
    "1e3",
    "true",
    "null",
    '{"a": [1]}',
    "2024-02-29T12:00:00Z",
    "long ".repeat(20_000),
  ]),
  "integers are kept exactly": valueCase(z.int(), [0, -1, 2 ** 31, 2 ** 53 - 1, 1 - 2 ** 53]),
  "big integers keep all 64 bits": valueCase(z.bigint(), [0n, 2n ** 53n + 1n, 2n ** 63n - 1n, -(2n ** 63n)]),
  "doubles are kept bit for bit": valueCase(z.number(), [0, 1, 0.1 + 0.2, -1 / 3, 1e21, 5e-324, Number.MAX_VALUE]),
  "decimals keep every digit": valueCase(z.string(), ["0", "19.90", "-12345678901234567890.123456789012345678"], {
    type: "decimal",
  }),
  "booleans are kept": valueCase(z.boolean(), [true, false]),
  "UUIDs are kept": valueCase(z.uuid(), ["018f3c5e-7b1a-7c3d-9e2f-0a1b2c3d4e5f"]),
  "dates keep their milliseconds": valueCase(z.date(), [new Date(0), new Date(-1), new Date(1709251199999)]),
  "ISO times keep their microseconds": valueCase(z.iso.datetime(), ["2024-02-29T23:59:59.123456Z"]),
  "days do not move with the time zone": valueCase(z.iso.date(), ["2024-02-29", "1969-12-31"]),
  "bytes are kept, and empty ones differ from NULL": valueCase(z.instanceof(Uint8Array), [
    new Uint8Array(),
    Uint8Array.from({ length: 256 }, (_, i) => i),
  ]),
  "JSON is encoded once": valueCase(z.json(), [{ snake_case: [1.5, null], camelCase: "{}" }, '"quoted"', 7, []]),
};
