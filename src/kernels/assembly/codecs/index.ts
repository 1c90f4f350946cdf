export function initializeCodecs(): void {}
