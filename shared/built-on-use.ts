type Built<Builders extends Record<string, () => unknown>> = {
  readonly [Key in keyof Builders]: ReturnType<Builders[Key]>;
};

/** An object whose values are each made when first read. A schema takes memory, and a process uses few of them. */
export function builtOnUse<Builders extends Record<string, () => unknown>>(
  builders: Builders,
): Built<Builders> {
  const built = {};
  for (const [key, build] of Object.entries(builders)) {
    let value: unknown;
    Object.defineProperty(built, key, { enumerable: true, get: () => (value ??= build()) });
  }
  return built as Built<Builders>;
}
