type BufferView = new (memory: ArrayBufferLike, offset: number, length: number) => Buffer;

/** Buffer's own class, which makes a view without the checks of `Buffer.from`. */
export const BufferView = (Buffer as unknown as { [Symbol.species]: BufferView })[Symbol.species];
