/** Disposes of all that the list holds by then. Node 20 has no `DisposableStack`. */
export function allOf(held: (Disposable | undefined)[]): Disposable {
  return {
    [Symbol.dispose]() {
      for (const one of held.splice(0)) one?.[Symbol.dispose]();
    },
  };
}
