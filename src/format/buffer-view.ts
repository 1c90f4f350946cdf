type BufferView = new (memory: ArrayBufferLike, offset: number, length: number) => Buffer;

/** The class behind Node's buffers. Calling it makes a view of existing memory without `Buffer.from`'s checks. */
export const BufferView = (Buffer as unknown as { [Symbol.species]: BufferView })[Symbol.species];
