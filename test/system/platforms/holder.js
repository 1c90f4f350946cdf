// Opens a database, writes to it and stays, or prints why it cannot.
import { open } from 'shaledb';

try {
  const db = await open(process.argv[2]);
  await db.put('written', 'before the kill');
  console.log('holding');
  setInterval(() => db, 1000);
} catch (error) {
  console.log(error.code);
}
