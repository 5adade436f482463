/** Wraps a function of one object so that it runs once for each. */
export function memo<K extends object, V>(make: (key: K) => V): (key: K) => V {
  const made = new WeakMap<K, { readonly value: V }>();
  return (key) => {
    let entry = made.get(key);
    if (!entry) {
      entry = { value: make(key) };
      made.set(key, entry);
    }
    return entry.value;
  };
}

/** Wraps a function so that it runs when first called, and gives the same value from then on. */
export function once<V>(make: () => V): () => V {
  let entry: { readonly value: V } | undefined;
  return () => {
    entry ??= { value: make() };
    return entry.value;
  };
}
