/** The compiled kernels. The build writes this module. */
export declare const base64: string;
