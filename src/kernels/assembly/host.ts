// What the kernels ask of their TypeScript host. Any of these may throw, which unwinds the kernel.

export declare function memoryGrew(): void;
