// The process that `measureApart` starts.
const [moduleUrl, args] = process.argv.slice(2);
const { measure } = await import(moduleUrl);
console.log(JSON.stringify(await measure(...JSON.parse(args))));
