-- Written by a release, through tests/released/generate.ts. Do not edit.

create table if not exists "scalars" (
  "id" integer primary key autoincrement,
  "text" text,
  "choice" text,
  "level" integer,
  "uuid" text,
  "int" integer,
  "big" integer,
  "double" real,
  "decimal" text,
  "flag" integer,
  "date" text,
  "time" text,
  "day" text,
  "bytes" blob,
  "date_iso" text,
  "date_sql" text,
  "date_seconds" integer,
  "date_millis" integer,
  "time_sql" text,
  "time_seconds" integer,
  "time_millis" integer,
  "time_local" text
);

create table if not exists "arrays" (
  "id" integer primary key autoincrement,
  "text" text,
  "choice" text,
  "level" text,
  "uuid" text,
  "int" text,
  "big" text,
  "double" text,
  "decimal" text,
  "flag" text,
  "date" text,
  "time" text,
  "day" text,
  "bytes" text,
  "set" text,
  "as_json" text
);

create table if not exists "documents" (
  "id" integer primary key autoincrement,
  "kinds" text,
  "any" text,
  "union" text,
  "strings" text,
  "tuple" text,
  "record" text,
  "map" text,
  "sets" text,
  "objects" text
);

create table if not exists "orders" (
  "id" text not null,
  "version" integer not null,
  "ship_to_city" text not null,
  "ship_to_geo_point_lat" real,
  "bill_to_city" text,
  primary key ("id")
);

create table if not exists "orders_ship_to_hints" (
  "orders_id" text not null,
  "hints_index" integer not null,
  "text" text not null,
  primary key ("orders_id", "hints_index"),
  foreign key ("orders_id") references "orders" ("id")
);

create table if not exists "invoices" (
  "orders_id" text not null,
  "number" integer not null,
  primary key ("orders_id"),
  foreign key ("orders_id") references "orders" ("id")
);

create table if not exists "invoices_notes" (
  "orders_id" text not null,
  "notes_index" integer not null,
  "text" text not null,
  primary key ("orders_id", "notes_index"),
  foreign key ("orders_id") references "invoices" ("orders_id")
);

create table if not exists "orders_lines" (
  "orders_id" text not null,
  "lines_index" integer not null,
  "id" integer primary key autoincrement,
  "sku" text not null,
  foreign key ("orders_id") references "orders" ("id")
);

create unique index if not exists "orders_lines_orders_id_lines_index_idx" on "orders_lines" ("orders_id", "lines_index");

create table if not exists "orders_lines_notes" (
  "orders_lines_id" integer not null,
  "notes_index" integer not null,
  "text" text not null,
  primary key ("orders_lines_id", "notes_index"),
  foreign key ("orders_lines_id") references "orders_lines" ("id")
);

create table if not exists "orders_parcels" (
  "orders_id" text not null,
  "parcels_index" integer not null,
  "code" text not null,
  primary key ("orders_id", "code"),
  foreign key ("orders_id") references "orders" ("id")
);

create unique index if not exists "orders_parcels_orders_id_parcels_index_idx" on "orders_parcels" ("orders_id", "parcels_index");

create table if not exists "orders_parcels_notes" (
  "orders_id" text not null,
  "code" text not null,
  "notes_index" integer not null,
  "text" text not null,
  primary key ("orders_id", "code", "notes_index"),
  foreign key ("orders_id", "code") references "orders_parcels" ("orders_id", "code")
);

create table if not exists "orders_steps" (
  "orders_id" text not null,
  "steps_index" integer not null,
  "title" text not null,
  primary key ("orders_id", "steps_index"),
  foreign key ("orders_id") references "orders" ("id")
);

create table if not exists "orders_steps_steps" (
  "orders_id" text not null,
  "steps_index" integer not null,
  "orders_steps_steps_index" integer not null,
  "title" text not null,
  primary key ("orders_id", "steps_index", "orders_steps_steps_index"),
  foreign key ("orders_id", "steps_index") references "orders_steps" ("orders_id", "steps_index")
);

create table if not exists "orders_steps_steps_notes" (
  "orders_id" text not null,
  "steps_index" integer not null,
  "orders_steps_steps_index" integer not null,
  "text" text not null,
  foreign key ("orders_id", "steps_index", "orders_steps_steps_index") references "orders_steps_steps" ("orders_id", "steps_index", "orders_steps_steps_index")
);

create index if not exists "orders_steps_steps_notes_orders_id_steps_index_orders__d56992d4" on "orders_steps_steps_notes" ("orders_id", "steps_index", "orders_steps_steps_index");

create table if not exists "orders_payments" (
  "orders_id" text not null,
  "id" text not null,
  "paid_at" text not null,
  primary key ("id"),
  foreign key ("orders_id") references "orders" ("id")
);

create index if not exists "orders_payments_orders_id_idx" on "orders_payments" ("orders_id");

create table if not exists "orders_labels" (
  "orders_id" text not null,
  "text" text not null,
  foreign key ("orders_id") references "orders" ("id")
);

create index if not exists "orders_labels_orders_id_idx" on "orders_labels" ("orders_id");

create table if not exists "orders_by_locale" (
  "orders_id" text not null,
  "by_locale_key" text not null,
  "title" text not null,
  primary key ("orders_id", "by_locale_key"),
  foreign key ("orders_id") references "orders" ("id")
);

create table if not exists "orders_by_locale_notes" (
  "orders_id" text not null,
  "by_locale_key" text not null,
  "notes_index" integer not null,
  "text" text not null,
  primary key ("orders_id", "by_locale_key", "notes_index"),
  foreign key ("orders_id", "by_locale_key") references "orders_by_locale" ("orders_id", "by_locale_key")
);

create table if not exists "orders_by_year" (
  "orders_id" text not null,
  "by_year_key" integer not null,
  "text" text not null,
  primary key ("orders_id", "by_year_key"),
  foreign key ("orders_id") references "orders" ("id")
);

create table if not exists "order_coupons" (
  "orders_id" text not null,
  "coupon_ids_index" integer not null,
  "coupon_ids" integer not null,
  primary key ("orders_id", "coupon_ids_index"),
  foreign key ("orders_id") references "orders" ("id")
);

create table if not exists "order_tags" (
  "orders_id" text not null,
  "tags" text not null,
  foreign key ("orders_id") references "orders" ("id")
);

create index if not exists "order_tags_orders_id_idx" on "order_tags" ("orders_id");

create table if not exists "order_counts" (
  "orders_id" text not null,
  "counts_key" text not null,
  "counts" integer not null,
  primary key ("orders_id", "counts_key"),
  foreign key ("orders_id") references "orders" ("id")
);

create table if not exists "ledgers" (
  "shop_id" integer not null,
  "day" text not null,
  primary key ("shop_id", "day")
);

create table if not exists "ledgers_entries" (
  "ledgers_shop_id" integer not null,
  "ledgers_day" text not null,
  "entries_index" integer not null,
  "cents" integer not null,
  primary key ("ledgers_shop_id", "ledgers_day", "entries_index"),
  foreign key ("ledgers_shop_id", "ledgers_day") references "ledgers" ("shop_id", "day")
);

create table if not exists "ledgers_entries_notes" (
  "ledgers_shop_id" integer not null,
  "ledgers_day" text not null,
  "entries_index" integer not null,
  "notes_index" integer not null,
  "text" text not null,
  primary key ("ledgers_shop_id", "ledgers_day", "entries_index", "notes_index"),
  foreign key ("ledgers_shop_id", "ledgers_day", "entries_index") references "ledgers_entries" ("ledgers_shop_id", "ledgers_day", "entries_index")
);

create table if not exists "ledgers_tills" (
  "ledgers_shop_id" integer not null,
  "ledgers_day" text not null,
  "floor" integer not null,
  "till_no" integer not null,
  primary key ("floor", "till_no"),
  foreign key ("ledgers_shop_id", "ledgers_day") references "ledgers" ("shop_id", "day")
);

create index if not exists "ledgers_tills_ledgers_shop_id_ledgers_day_idx" on "ledgers_tills" ("ledgers_shop_id", "ledgers_day");

create table if not exists "ledgers_tills_notes" (
  "ledgers_tills_floor" integer not null,
  "ledgers_tills_till_no" integer not null,
  "notes_index" integer not null,
  "text" text not null,
  primary key ("ledgers_tills_floor", "ledgers_tills_till_no", "notes_index"),
  foreign key ("ledgers_tills_floor", "ledgers_tills_till_no") references "ledgers_tills" ("floor", "till_no")
);

create table if not exists "names" (
  "id" integer primary key autoincrement,
  "user_id" integer not null,
  "line2_text" text not null,
  "parsed_html_body" text not null,
  "a_field_whose_name_is_so_long_that_no_database_would_t_7a919a6f" text not null,
  "blåbærsyltetøy_på_brødskive_med_smør_og_rømme_f_316e2e46" text not null
);

create table if not exists "names_a_field_whose_name_is_so_long_that_no_database_w_4ec2c663" (
  "names_id" integer not null,
  "a_field_whose_name_is_so_long_that_no_database_would_t_0dd6ddab" integer not null,
  "id" integer primary key autoincrement,
  foreign key ("names_id") references "names" ("id")
);

create unique index if not exists "names_a_field_whose_name_is_so_long_that_no_database_w_3a70fbb0" on "names_a_field_whose_name_is_so_long_that_no_database_w_4ec2c663" ("names_id", "a_field_whose_name_is_so_long_that_no_database_would_t_0dd6ddab");

create table if not exists "names_a_field_whose_name_is_so_long_that_no_database_w_09f248c9" (
  "names_a_field_whose_name_is_so_long_that_no_database_w_16bc99f9" integer not null,
  "notes_index" integer not null,
  "text" text not null,
  primary key ("names_a_field_whose_name_is_so_long_that_no_database_w_16bc99f9", "notes_index"),
  foreign key ("names_a_field_whose_name_is_so_long_that_no_database_w_16bc99f9") references "names_a_field_whose_name_is_so_long_that_no_database_w_4ec2c663" ("id")
);

create table if not exists "names_a_field_whose_name_is_so_long_that_no_database_w_6a00014b" (
  "names_id" integer not null,
  "a_field_whose_name_is_so_long_that_no_database_would_t_b8c160a2" text not null,
  "text" text not null,
  primary key ("names_id", "a_field_whose_name_is_so_long_that_no_database_would_t_b8c160a2"),
  foreign key ("names_id") references "names" ("id")
);

create table if not exists "accounts" (
  "id" integer primary key autoincrement
);

create table if not exists "desks" (
  "city" text not null,
  "number" integer not null,
  primary key ("city", "number")
);

create table if not exists "outbox" (
  "id" integer primary key autoincrement,
  "aggregate_table" text not null,
  "aggregate_id" text not null,
  "type" text,
  "payload" text not null,
  "created_at" text not null,
  "attempts" integer not null,
  "error" text,
  "due_at" text,
  "lease" text,
  "failed_at" text
);

create index if not exists "outbox_aggregate_id_aggregate_table_id_idx" on "outbox" ("aggregate_id", "aggregate_table", "id");

insert into "scalars" ("id", "text", "choice", "level", "uuid", "int", "big", "double", "decimal", "flag", "date", "time", "day", "bytes", "date_iso", "date_sql", "date_seconds", "date_millis", "time_sql", "time_seconds", "time_millis", "time_local") values (1, '', '1', 1, '00000000-0000-0000-0000-000000000000', -9007199254740991, -9223372036854775808, -1.0e-07, '-0.001', 0, '1969-12-31T23:59:59.999Z', '1969-12-31T23:59:59.999999Z', '0001-01-01', X'', '1969-12-31T23:59:59.999Z', '1969-12-31 23:59:59.999', -1, -1, '1969-12-31 23:59:59.999999', -1, -1000, '1969-12-31T23:59:59.000Z');
insert into "scalars" ("id", "text", "choice", "level", "uuid", "int", "big", "double", "decimal", "flag", "date", "time", "day", "bytes", "date_iso", "date_sql", "date_seconds", "date_millis", "time_sql", "time_seconds", "time_millis", "time_local") values (2, 'a it''s "\" {,} [0] NULL', 'a,b', 2, '0190a2b4-1e10-7abc-8def-0123456789ab', 0, 8, 3.00000000000000044e-01, '9.0', 1, '2021-03-28T01:30:00.000Z', '2021-01-01T00:00:00.000Z', '2020-02-29', X'00FF', '2021-03-28T01:30:00.000Z', '2021-03-28 01:30:00', 60, 1616895000000, '2021-01-01 00:00:00', 60, 60000, '2021-01-01T00:00:00.000Z');
insert into "scalars" ("id", "text", "choice", "level", "uuid", "int", "big", "double", "decimal", "flag", "date", "time", "day", "bytes", "date_iso", "date_sql", "date_seconds", "date_millis", "time_sql", "time_seconds", "time_millis", "time_local") values (3, 'z Ünï 🌱 ???>>>', 'true', 10, 'f47ac10b-58cc-4372-a567-0e02b2c3d479', 2147483648, 9007199254740993, 1.0e+21, '123456789012345678901234.50', 1, '9999-12-31T23:59:59.120Z', '2021-10-31T01:30:00.120Z', '9999-12-31', X'5B305D', '9999-12-31T23:59:59.120Z', '9999-12-31 23:59:59.120', 2208988800, 253402300799120, '2021-10-31 01:30:00.120', 2208988800, 2208988800000, '2021-10-31T01:30:00.120Z');
insert into "scalars" ("id", "text", "choice", "level", "uuid", "int", "big", "double", "decimal", "flag", "date", "time", "day", "bytes", "date_iso", "date_sql", "date_seconds", "date_millis", "time_sql", "time_seconds", "time_millis", "time_local") values (4, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
insert into "arrays" ("id", "text", "choice", "level", "uuid", "int", "big", "double", "decimal", "flag", "date", "time", "day", "bytes", "set", "as_json") values (1, '["","a it''s \"\\\" {,} [0] NULL","z Ünï 🌱 ???>>>"]', '["1","a,b","true"]', '[1,2,10]', '["00000000-0000-0000-0000-000000000000","0190a2b4-1e10-7abc-8def-0123456789ab","f47ac10b-58cc-4372-a567-0e02b2c3d479"]', '[-9007199254740991,0,2147483648]', '["-9223372036854775808","8","9007199254740993"]', '[-1e-7,0.30000000000000004,1e+21]', '["-0.001","9.0","123456789012345678901234.50"]', '[false,true,true]', '["1969-12-31T23:59:59.999Z","2021-03-28T01:30:00.000Z","9999-12-31T23:59:59.120Z"]', '["1969-12-31T23:59:59.999999Z","2021-01-01T00:00:00.000Z","2021-10-31T01:30:00.120Z"]', '["0001-01-01","2020-02-29","9999-12-31"]', '["","00ff","5b305d"]', '["a","b"]', '[2,1]');
insert into "arrays" ("id", "text", "choice", "level", "uuid", "int", "big", "double", "decimal", "flag", "date", "time", "day", "bytes", "set", "as_json") values (2, '[]', '[]', '[]', '[]', '[]', '[]', '[]', '[]', '[]', '[]', '[]', '[]', '[]', '[]', '[]');
insert into "arrays" ("id", "text", "choice", "level", "uuid", "int", "big", "double", "decimal", "flag", "date", "time", "day", "bytes", "set", "as_json") values (3, '[null,"a it''s \"\\\" {,} [0] NULL"]', '[null,"a,b"]', '[null,2]', '[null,"0190a2b4-1e10-7abc-8def-0123456789ab"]', '[null,0]', '[null,"8"]', '[null,0.30000000000000004]', '[null,"9.0"]', '[null,true]', '[null,"2021-03-28T01:30:00.000Z"]', '[null,"2021-01-01T00:00:00.000Z"]', '[null,"2020-02-29"]', '[null,"00ff"]', '[""]', '[0]');
insert into "arrays" ("id", "text", "choice", "level", "uuid", "int", "big", "double", "decimal", "flag", "date", "time", "day", "bytes", "set", "as_json") values (4, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
insert into "documents" ("id", "kinds", "any", "union", "strings", "tuple", "record", "map", "sets", "objects") values (1, '{"big":"-9223372036854775808","bytes":"","choice":"1","date":"1969-12-31T23:59:59.999Z","day":"0001-01-01","decimal":"-0.001","double":-1e-7,"flag":false,"int":-9007199254740991,"level":1,"text":"","time":"1969-12-31T23:59:59.999999Z","uuid":"00000000-0000-0000-0000-000000000000"}', '"10.5"', '{"kind":"dot"}', '"0190a2b4-1e10-7abc-8def-0123456789ab"', '["1","1969-12-31T23:59:59.999Z"]', '{"a":"2","b":"1"}', '[["1","1969-12-31T23:59:59.999Z"],["2","2021-03-28T01:30:00.000Z"]]', '[["1969-12-31T23:59:59.999Z","2021-03-28T01:30:00.000Z","9999-12-31T23:59:59.120Z"]]', '[{"note":"a","price":"150"},{"price":"0"}]');
insert into "documents" ("id", "kinds", "any", "union", "strings", "tuple", "record", "map", "sets", "objects") values (2, '{"big":"8","bytes":"00ff","choice":"a,b","date":"2021-03-28T01:30:00.000Z","day":"2020-02-29","decimal":"9.0","double":0.30000000000000004,"flag":true,"int":0,"level":2,"text":"a it''s \"\\\" {,} [0] NULL","time":"2021-01-01T00:00:00Z","uuid":"0190a2b4-1e10-7abc-8def-0123456789ab"}', '10.5', '{"drawnAt":"1969-12-31T23:59:59.999Z","kind":"circle","radius":0.5}', '"a@example.com"', '["-2","2021-03-28T01:30:00.000Z"]', '{}', '[]', '[]', '[]');
insert into "documents" ("id", "kinds", "any", "union", "strings", "tuple", "record", "map", "sets", "objects") values (3, '{"big":"9007199254740993","bytes":"5b305d","choice":"true","date":"9999-12-31T23:59:59.120Z","day":"9999-12-31","decimal":"123456789012345678901234.50","double":1e+21,"flag":true,"int":2147483648,"level":10,"text":"z Ünï 🌱 ???>>>","time":"2021-10-31T01:30:00.120Z","uuid":"f47ac10b-58cc-4372-a567-0e02b2c3d479"}', '{"snake_case":{"aB":{},"b":1e+21},"z":[null,true]}', '{"kind":"dot"}', '"b@example.com"', '["0","9999-12-31T23:59:59.120Z"]', '{"":"0"}', '[["-1","9999-12-31T23:59:59.120Z"]]', '[[]]', '[{"price":"-1"}]');
insert into "documents" ("id", "kinds", "any", "union", "strings", "tuple", "record", "map", "sets", "objects") values (4, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
insert into "orders" ("id", "version", "ship_to_city", "ship_to_geo_point_lat", "bill_to_city") values ('0190a2b4-1e10-7abc-8def-000000000001', 1, 'Oslo', 59.9, 'Bergen');
insert into "orders" ("id", "version", "ship_to_city", "ship_to_geo_point_lat", "bill_to_city") values ('0190a2b4-1e10-7abc-8def-000000000002', 1, 'Alta', NULL, NULL);
insert into "orders_ship_to_hints" ("orders_id", "hints_index", "text") values ('0190a2b4-1e10-7abc-8def-000000000001', 0, 'ring');
insert into "invoices" ("orders_id", "number") values ('0190a2b4-1e10-7abc-8def-000000000001', 7);
insert into "invoices_notes" ("orders_id", "notes_index", "text") values ('0190a2b4-1e10-7abc-8def-000000000001', 0, 'net 30');
insert into "orders_lines" ("orders_id", "lines_index", "id", "sku") values ('0190a2b4-1e10-7abc-8def-000000000001', 0, 102, 'moss');
insert into "orders_lines" ("orders_id", "lines_index", "id", "sku") values ('0190a2b4-1e10-7abc-8def-000000000001', 1, 101, 'fern');
insert into "orders_lines_notes" ("orders_lines_id", "notes_index", "text") values (102, 0, 'damp');
insert into "orders_lines_notes" ("orders_lines_id", "notes_index", "text") values (102, 1, 'cool');
insert into "orders_parcels" ("orders_id", "parcels_index", "code") values ('0190a2b4-1e10-7abc-8def-000000000001', 0, 'b');
insert into "orders_parcels" ("orders_id", "parcels_index", "code") values ('0190a2b4-1e10-7abc-8def-000000000001', 1, 'a');
insert into "orders_parcels_notes" ("orders_id", "code", "notes_index", "text") values ('0190a2b4-1e10-7abc-8def-000000000001', 'b', 0, 'fragile');
insert into "orders_steps" ("orders_id", "steps_index", "title") values ('0190a2b4-1e10-7abc-8def-000000000001', 0, 'pick');
insert into "orders_steps" ("orders_id", "steps_index", "title") values ('0190a2b4-1e10-7abc-8def-000000000001', 1, 'pack');
insert into "orders_steps_steps" ("orders_id", "steps_index", "orders_steps_steps_index", "title") values ('0190a2b4-1e10-7abc-8def-000000000001', 1, 0, 'wrap');
insert into "orders_steps_steps_notes" ("orders_id", "steps_index", "orders_steps_steps_index", "text") values ('0190a2b4-1e10-7abc-8def-000000000001', 1, 0, 'paper');
insert into "orders_payments" ("orders_id", "id", "paid_at") values ('0190a2b4-1e10-7abc-8def-000000000001', '0190a2b4-1e10-7abc-8def-00000000000a', '2021-01-02T03:04:05.006Z');
insert into "orders_labels" ("orders_id", "text") values ('0190a2b4-1e10-7abc-8def-000000000001', 'gift');
insert into "orders_labels" ("orders_id", "text") values ('0190a2b4-1e10-7abc-8def-000000000001', 'gift');
insert into "orders_labels" ("orders_id", "text") values ('0190a2b4-1e10-7abc-8def-000000000001', 'rush');
insert into "orders_by_locale" ("orders_id", "by_locale_key", "title") values ('0190a2b4-1e10-7abc-8def-000000000001', 'en', 'Plants');
insert into "orders_by_locale" ("orders_id", "by_locale_key", "title") values ('0190a2b4-1e10-7abc-8def-000000000001', 'nb', 'Planter');
insert into "orders_by_locale_notes" ("orders_id", "by_locale_key", "notes_index", "text") values ('0190a2b4-1e10-7abc-8def-000000000001', 'nb', 0, 'bokmål');
insert into "orders_by_year" ("orders_id", "by_year_key", "text") values ('0190a2b4-1e10-7abc-8def-000000000001', 2021, 'late');
insert into "orders_by_year" ("orders_id", "by_year_key", "text") values ('0190a2b4-1e10-7abc-8def-000000000001', 9, 'early');
insert into "order_coupons" ("orders_id", "coupon_ids_index", "coupon_ids") values ('0190a2b4-1e10-7abc-8def-000000000001', 0, 9007199254740993);
insert into "order_coupons" ("orders_id", "coupon_ids_index", "coupon_ids") values ('0190a2b4-1e10-7abc-8def-000000000001', 1, 5);
insert into "order_coupons" ("orders_id", "coupon_ids_index", "coupon_ids") values ('0190a2b4-1e10-7abc-8def-000000000001', 2, 5);
insert into "order_tags" ("orders_id", "tags") values ('0190a2b4-1e10-7abc-8def-000000000001', 'green');
insert into "order_tags" ("orders_id", "tags") values ('0190a2b4-1e10-7abc-8def-000000000001', 'small');
insert into "order_counts" ("orders_id", "counts_key", "counts") values ('0190a2b4-1e10-7abc-8def-000000000001', 'boxes', 2);
insert into "ledgers" ("shop_id", "day") values (1, '2020-02-29');
insert into "ledgers" ("shop_id", "day") values (1, '2020-03-01');
insert into "ledgers_entries" ("ledgers_shop_id", "ledgers_day", "entries_index", "cents") values (1, '2020-02-29', 0, 100);
insert into "ledgers_entries" ("ledgers_shop_id", "ledgers_day", "entries_index", "cents") values (1, '2020-02-29', 1, -5);
insert into "ledgers_entries_notes" ("ledgers_shop_id", "ledgers_day", "entries_index", "notes_index", "text") values (1, '2020-02-29', 1, 0, 'refund');
insert into "ledgers_tills" ("ledgers_shop_id", "ledgers_day", "floor", "till_no") values (1, '2020-02-29', 0, 3);
insert into "ledgers_tills_notes" ("ledgers_tills_floor", "ledgers_tills_till_no", "notes_index", "text") values (0, 3, 0, 'jams');
insert into "names" ("id", "user_id", "line2_text", "parsed_html_body", "a_field_whose_name_is_so_long_that_no_database_would_t_7a919a6f", "blåbærsyltetøy_på_brødskive_med_smør_og_rømme_f_316e2e46") values (1, 2, 'a', 'b', 'c', 'd');
insert into "names" ("id", "user_id", "line2_text", "parsed_html_body", "a_field_whose_name_is_so_long_that_no_database_would_t_7a919a6f", "blåbærsyltetøy_på_brødskive_med_smør_og_rømme_f_316e2e46") values (2, 2, 'a', 'b', 'h', 'd');
insert into "names_a_field_whose_name_is_so_long_that_no_database_w_4ec2c663" ("names_id", "a_field_whose_name_is_so_long_that_no_database_would_t_0dd6ddab", "id") values (1, 0, 101);
insert into "names_a_field_whose_name_is_so_long_that_no_database_w_09f248c9" ("names_a_field_whose_name_is_so_long_that_no_database_w_16bc99f9", "notes_index", "text") values (101, 0, 'e');
insert into "names_a_field_whose_name_is_so_long_that_no_database_w_6a00014b" ("names_id", "a_field_whose_name_is_so_long_that_no_database_would_t_b8c160a2", "text") values (1, 'f', 'g');
insert into "accounts" ("id") values (1);
insert into "accounts" ("id") values (2);
insert into "desks" ("city", "number") values ('oslo', 4);
insert into "outbox" ("id", "aggregate_table", "aggregate_id", "type", "payload", "created_at", "attempts", "error", "due_at", "lease", "failed_at") values (1, 'accounts', '1', 'Opened', '{"type":"Opened","by":"Åse"}', '2030-01-02T03:04:05.006Z', 1, 'no such customer', NULL, NULL, '2030-01-02T03:04:05.006Z');
insert into "outbox" ("id", "aggregate_table", "aggregate_id", "type", "payload", "created_at", "attempts", "error", "due_at", "lease", "failed_at") values (2, 'accounts', '1', 'Closed', '{"type":"Closed"}', '2030-01-02T03:04:05.006Z', 0, NULL, NULL, NULL, NULL);
insert into "outbox" ("id", "aggregate_table", "aggregate_id", "type", "payload", "created_at", "attempts", "error", "due_at", "lease", "failed_at") values (3, 'accounts', '2', NULL, '"plain text"', '2030-01-02T03:04:05.006Z', 1, 'no such customer', '2030-01-02T03:04:06.006Z', NULL, NULL);
insert into "outbox" ("id", "aggregate_table", "aggregate_id", "type", "payload", "created_at", "attempts", "error", "due_at", "lease", "failed_at") values (4, 'desks', '["oslo","4"]', 'Booked', '{"at":"2030-01-02T03:04:05.006Z","cents":"150"}', '2030-01-02T03:04:05.006Z', 0, NULL, NULL, NULL, NULL);
