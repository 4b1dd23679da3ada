type Guard = (error: unknown) => void;

/** A promise whose chains end in a guard: a rejection that nobody handles goes there, and does not end the process. */
export class GuardedPromise<T> extends Promise<T> {
  #guard: Guard | undefined;
  #isLast = true;

  guard(guard: Guard): this {
    this.#guard = guard;
    super.then(undefined, (error) => this.#isLast && guard(error));
    return this;
  }

  /** `catch`, `finally` and, since this is a subclass, `await` all come through here. */
  override then<A = T, B = never>(
    onValue?: ((value: T) => A | PromiseLike<A>) | null,
    onError?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.#isLast = false;
    const next = super.then(onValue, onError) as GuardedPromise<A | B>;
    return this.#guard === undefined ? next : next.guard(this.#guard);
  }
}
