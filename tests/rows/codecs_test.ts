import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate } from "@rootball/core";
import { testEach } from "../support/databases.ts";

const inCents = (amount: number, unit: string) => unit === "euro" ? amount * 100 : amount;

testEach("a value whose codec reads several columns together is written whole", async (db) => {
  const Cents = z.codec(z.object({ amount: z.int(), unit: z.string() }), z.int(), {
    decode: ({ amount, unit }) => inCents(amount, unit),
    encode: (amount) => ({ amount, unit: "cent" }),
  });
  const fees = await db.repository(aggregate("fees", z.object({ id: z.int(), name: z.string(), price: Cents })));
  await db.exec("insert into fees (id, name, price_amount, price_unit) values (1, 'post', 5, 'euro')");
  await fees.save({ id: 1, name: "mail", price: 500 });
  assert.deepEqual((await db.rows("select price_unit from fees"))[0]![0], "euro");
  await fees.save({ id: 1, name: "mail", price: 600 });
  assert.equal((await fees.getById(1)).price, 600);
});

testEach("children that a root's codec reads by one of its columns are written along with it", async (db) => {
  const Bill = z.object({ id: z.int(), version: z.int(), lines: z.array(z.object({ amount: z.int() })) });
  const Coded = z.codec(Bill.extend({ unit: z.string() }), Bill, {
    decode: ({ unit, ...bill }) => ({
      ...bill,
      lines: bill.lines.map(({ amount }) => ({ amount: inCents(amount, unit) })),
    }),
    encode: (bill) => ({ ...bill, unit: "cent" }),
  });
  const bills = await db.repository(aggregate("bills", Coded, { version: "version" }));
  await db.exec(`
    insert into bills (id, version, unit) values (1, 1, 'euro');
    insert into bills_lines (bills_id, lines_index, amount) values (1, 0, 5)`);
  await bills.modify(1, ({ lines }) => void lines.push({ amount: 70 }));
  assert.deepEqual((await bills.getById(1)).lines, [{ amount: 500 }, { amount: 70 }]);
});
