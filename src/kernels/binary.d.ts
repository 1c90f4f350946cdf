/** The release build of the kernels, compiled. The build writes this module. */
export declare const base64: string;
