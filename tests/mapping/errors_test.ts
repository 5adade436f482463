import assert from "node:assert/strict";
import { z } from "zod";
import { aggregate, MappingError } from "@rootball/core";

const text = z.string(), Text = z.object({ text }), texts = z.array(Text);
const length = text.transform(({ length }) => length);

/** Options go in untyped, as they would from JavaScript. */
function refuses(name: string, schema: unknown, options: unknown, path: string, remedy: RegExp): void {
  Deno.test(`aggregate() refuses ${name}`, () => {
    assert.throws(() => aggregate("r", schema as z.ZodObject, options as never), (error: MappingError) => {
      assert.ok(error instanceof MappingError, error.stack);
      assert.equal(error.code, "MAPPING");
      assert.ok(error.message.startsWith(`Cannot map "${path}": `), error.message);
      assert.match(error.message, remedy);
      return true;
    });
  });
}

const root = (shape: z.ZodRawShape = {}) => z.object({ id: z.int(), ...shape });

function refusesField(name: string, a: z.ZodType, options: unknown, remedy: RegExp, path = "r.a"): void {
  refuses(name, root({ a }), { fields: { a: options } }, path, remedy);
}

refuses("a root that is no object", texts, {}, "r", /must be a zod 4 object/);
refuses("a root that is no schema", undefined, {}, "r", /must be a zod 4 object/);
refuses("a union as the root", z.union([root(), Text]), {}, "r", /must be a zod 4 object/);
refuses("a root without an id", Text, {}, "r", /"id" needs a field/);
refuses("an empty id", root(), { id: [] }, "r", /needs an id/);
refuses("an id that names a field twice", root(), { id: ["id", "id"] }, "r", /"id" cannot be/);
refuses("a collection as the id", root({ texts }), { id: "texts" }, "r", /own row/);
refuses("JSON as the id", z.object({ id: z.json() }), {}, "r", /cannot be JSON/);
refuses("a transient id", root(), { fields: { id: { transient: true } } }, "r", /own row/);
refuses("generating a composite id", root({ text }), { id: ["id", "text"], generate: "uuid" }, "r", /one field/);
refuses("a UUID for an integer id", root(), { generate: "uuid" }, "r", /does not take a UUID/);
refuses("a UUID for another format", z.object({ id: z.ulid() }), { generate: "uuid" }, "r", /does not take a UUID/);
refuses("a UUID version that it cannot make", z.object({ id: z.uuidv6() }), {}, "r", /set "generate"/);
refuses("an unknown generator", root(), { generate: "serial" }, "r", /use one of: database, uuid/);
refuses("generate: true", root(), { generate: true }, "r", /"generate" cannot be true/);
refuses("a sequence without a name", root(), { generate: {} }, "r", /"generate" cannot be/);
refuses("a version that is no integer", root({ text }), { version: "text" }, "r.text", /integer field/);
refuses("the id as the version", root(), { version: "id" }, "r.id", /other than the id/);
refuses("a version that the schema lacks", root(), { version: "v" }, "r", /"version" needs a field "v"/);
refuses("a misspelt option", root(), { verison: "id" }, "r", /"verison" does not apply/);
refuses("a misspelt field", root(), { fields: { di: {} } }, "r", /"di", which the schema lacks/);
refuses("a misspelt hook", root(), { hooks: [{ beforSave() {} }] }, "r", /"beforSave" does not apply/);
refuses("an option of the wrong type", root(), { naming: "camel" }, "r", /"naming" cannot be "camel"/);
refuses("a naming that gives no name", root(), { naming() {} }, "r.id", /column name/);

refuses("a one-way root", root().transform(String), {}, "r", /z\.codec/);
refusesField("a one-way field", length, {}, /z\.codec/);
refusesField("a one-way embedded value", Text.transform(String).nullable(), {}, /z\.codec/);
refusesField("a one-way collection", texts.transform(String), {}, /z\.codec/);
refusesField("a one-way element", z.array(Text.transform(String)), {}, /z\.codec/);
refusesField("a one-way field of a child", z.array(z.object({ length })), {}, /z\.codec/, "r.a.length");
refusesField("a transform inside JSON", z.tuple([length]), {}, /z\.codec/);
refusesField("a preprocessor", z.preprocess(String, text), {}, /z\.codec/);
refusesField("a pipe that coerces to another type", text.pipe(z.coerce.number<string>()), {}, /z\.codec/);

const Task = z.object({
  id: z.int(),
  get tasks() {
    return z.array(Task);
  },
});
const Chain: z.ZodType = z.lazy(() => z.object({ next: Chain.nullable() }));
const fresh = (): z.ZodType => z.object({ id: z.int(), kids: z.array(z.lazy(fresh)) });
refuses("a task that contains tasks", Task, {}, "r.tasks", /contains itself.*as: "json"/);
refusesField("an embedded value that contains itself", Chain, {}, /contains itself/, "r.a.next");
refuses("endless nesting", fresh(), {}, `r${".kids".repeat(17)}`, /at most 16 deep/);

refusesField("a set element with children but no identity", z.set(z.object({ texts })), {}, /"id" or "localId"/);
refusesField("an optional collection that may not be empty", texts.min(1).optional(), {}, /use nullable/);
refusesField("a null element", z.array(Text.nullable()), {}, /null element/);
refusesField("unknown keys outside JSON", z.looseObject({ text }), {}, /unknown keys/);
refusesField("a map key that is an object", z.map(Text, Text), {}, /must be a scalar/);
refusesField("a class without a codec", z.instanceof(URL), {}, /z\.codec/);
refusesField("a class without a codec inside JSON", z.array(z.instanceof(URL)), {}, /z\.codec/);
refusesField("a symbol", z.symbol(), {}, /no stored form/);
refusesField("a promise", z.promise(text), {}, /z\.codec/);
refusesField("a decimal on a number", z.number(), { type: "decimal" }, /needs a z\.string/);
refusesField("bytes on a number", z.number(), { type: "bytes" }, /Uint8Array/);
refusesField("bytes on another class", z.instanceof(Int16Array), { type: "bytes" }, /Uint8Array/);
refusesField("storedAs on text", text, { storedAs: "sql" }, /needs a date/);
refusesField("a set of scalars without a table", z.array(text), { as: "set" }, /name it with "table"/);
refusesField("a record as a set", z.record(text, Text), { as: "set" }, /needs an array/);
refusesField("an index on a set", texts, { as: "set", indexColumn: "i" }, /"indexColumn" does not apply/);
refusesField("a table for a scalar", text, { table: "t" }, /"table" does not apply/);
refusesField("a table for JSON", texts, { as: "json", table: "t" }, /"table" does not apply/);
refusesField("an id on an embedded value", Text, { id: "text" }, /"id" does not apply/);
refusesField("a column for a transient field", text, { transient: true, column: "c" }, /"column" does not apply/);
refusesField("a root's statement on a child", texts, { statements: { findAll() {} } }, /"findAll" does not apply/);
refusesField("options that are no object", text, "json", /pass an object/);
refusesField("onEmpty null where null is invalid", Text, { onEmpty: "null" }, /nullable or optional/);
refusesField("onEmpty empty where empty is invalid", Text.nullable(), { onEmpty: "empty" }, /"text" as null/);
refusesField("a read-only local id", texts, { localId: "text", fields: { text: { readOnly: true } } }, /written/);
refusesField("too many parent columns", texts, { parentColumn: ["x", "y"] }, /one name for each of: id/);
refusesField("a column name that PostgreSQL would cut", text, { column: "é".repeat(32) }, /1 to 63 bytes/);
refusesField("a table name that PostgreSQL would cut", texts, { table: "t".repeat(64) }, /1 to 63 bytes/);
refusesField("an empty table name", texts, { table: "" }, /1 to 63 bytes/);

refusesField("two fields on one column, whatever its case", text, { column: "ID" }, /already holds r\.id/);
refuses("a field on an embedded column", root({ aText: text, a: Text }), {}, "r.a.text", /already holds r\.aText/);
refusesField("a field on the back reference", z.array(z.object({ rId: z.int() })), {}, /back reference/, "r.a.rId");
refusesField("a field on the key column", z.record(text, Text), { keyColumn: "text" }, /index or key/, "r.a.text");
refuses(
  "two children that cannot be told apart in one table",
  root({ a: texts, b: texts }),
  { fields: { a: { table: "t" }, b: { table: "t" } } },
  "r.b",
  /another "table" or "parentColumn"/,
);
refuses(
  "two children with one default table",
  root({ aB: texts, a: z.object({ b: texts }) }),
  {},
  "r.a.b",
  /told from/,
);
refuses(
  "reinserting children that have read-only fields",
  root({ texts }),
  { strategy: "reinsert", fields: { texts: { fields: { text: { readOnly: true } } } } },
  "r",
  /use "diff"/,
);

Deno.test("aggregate() takes the same schema in several places, and options set to undefined", () => {
  const Pair = z.object({ left: Text, right: Text, texts });
  const options = { version: undefined, fields: { a: undefined, b: { prefix: undefined } } };
  assert.equal(aggregate("r", root({ a: Pair, b: Pair }), options as never).table, "r");
});

const circular: Record<string, unknown> = {};
circular.self = circular;

refuses("null in a list of hooks", root({}), { hooks: [{}, null] }, "r", /"hooks" holds null/);
refuses("undefined in a list of hooks", root({}), { hooks: [undefined] }, "r", /"hooks" holds undefined/);
refuses("a hole in a list of hooks", root({}), { hooks: new Array(1) }, "r", /"hooks" holds undefined/);
refuses("a bigint as an option", root({}), { version: 1n }, "r", /"version" cannot be 1n/);
refuses("a bigint inside an option", root({}), { version: [1n] }, "r", /"version" cannot be an array/);
refuses("an option that contains itself", root({}), { version: circular }, "r", /"version" cannot be/);
refuses("a symbol in a list of names", root({}), { id: [Symbol("id")] }, "r", /"id" holds Symbol\(id\)/);
refuses("an audit field that is no name", root({}), { audit: { createdAt: Object.create(null) } }, "r", /"audit"/);
refuses("a naming that gives a symbol", root({}), { naming: () => Symbol() }, "r", /"naming" gave Symbol/);

Deno.test("aggregate() takes a hook that a condition has turned off", () => {
  assert.equal(aggregate("r", root({}), { hooks: [false] } as never).table, "r");
});
