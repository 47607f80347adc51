interface Link<T> {
  item: T;
  next: Link<T> | undefined;
}

/** First in, first out, in constant time. `Array.shift` copies the whole array once that is large. */
export class Queue<T> {
  length = 0;
  private head: Link<T> | undefined;
  private tail: Link<T> | undefined;

  get first(): T | undefined {
    return this.head?.item;
  }

  push(item: T): void {
    const link = { item, next: undefined };
    if (this.tail) this.tail.next = link;
    else this.head = link;
    this.tail = link;
    this.length++;
  }

  unshift(item: T): void {
    this.head = { item, next: this.head };
    this.tail ??= this.head;
    this.length++;
  }

  shift(): T | undefined {
    const link = this.head;
    if (!link) return undefined;
    this.head = link.next;
    // Otherwise one dead link in V8's old generation keeps all later ones alive until a full collection.
    link.next = undefined;
    if (!this.head) this.tail = undefined;
    this.length--;
    return link.item;
  }

  *[Symbol.iterator](): Iterator<T> {
    for (let link = this.head; link; link = link.next) yield link.item;
  }

  takeAll(): T[] {
    const items: T[] = [];
    while (this.head) items.push(this.shift() as T);
    return items;
  }
}
