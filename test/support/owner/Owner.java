// A RocksDB program that does as its standard input says. protocol.js lists the commands, and owner.cc is its twin.
import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.file.Path;
import java.util.*;
import org.rocksdb.*;

/** Every string here holds bytes, one to a character. */
public final class Owner {
  private static final long PATH_SIZE = 1L << 40;
  /** Under options that keep sequences, RocksDB can compact the same table on the last level without end. */
  private static final int MAX_SETTLE_ROUNDS = 300;
  private static final HexFormat HEX = HexFormat.of();

  /** The collector does not free what RocksDB's objects hold, so they are closed with the database. */
  private final Deque<AutoCloseable> owned = new ArrayDeque<>();
  private final Map<String, ColumnFamilyOptions> declared = new TreeMap<>();
  private final Map<String, ColumnFamilyHandle> families = new HashMap<>();
  private final Map<String, Snapshot> snapshots = new HashMap<>();
  private final List<String> answer = new ArrayList<>();
  private final WriteOptions writeOptions = new WriteOptions();
  private final ConfigOptions strict = new ConfigOptions().setIgnoreUnknownOptions(false);
  private DBOptions options;
  private String sharedFamilyOptions;
  private TxnDBWritePolicy writePolicy;
  private RocksDB db;
  private String familyName;
  private Snapshot readAt;
  private WriteBatch batch;
  private Transaction transaction;

  public static void main(String[] unused) throws Exception {
    RocksDB.loadLibrary();
    var owner = new Owner();
    var input = new BufferedReader(new InputStreamReader(System.in, ISO_8859_1));
    for (String line; (line = input.readLine()) != null; ) {
      var words = new ArrayList<String>();
      for (var word : line.split(" ", -1)) words.add(text(HEX.parseHex(word)));
      var answer = new StringBuilder("ok");
      try {
        for (var word : owner.run(words.remove(0), words)) answer.append(' ').append(HEX.formatHex(bytes(word)));
      } catch (Exception error) {
        var status = error instanceof RocksDBException refusal ? refusal.getStatus() : null;
        var message = status == null ? error.toString() : status.getCodeString() + ": " + error.getMessage();
        answer = new StringBuilder("failed ").append(HEX.formatHex(bytes(message)));
      }
      System.out.write(bytes(answer.append('\n').toString()));
      System.out.flush();
    }
    Runtime.getRuntime().halt(0);
  }

  private static byte[] bytes(String text) {
    return text.getBytes(ISO_8859_1);
  }

  private static String text(byte[] bytes) {
    return new String(bytes, ISO_8859_1);
  }

  private <T extends AutoCloseable> T own(T object) {
    owned.push(object);
    return object;
  }

  private ColumnFamilyHandle family() {
    return Objects.requireNonNull(families.get(familyName), "no such family");
  }

  private List<String> run(String command, List<String> args) throws Exception {
    answer.clear();
    if (command.equals("die")) {
      // Halting would run the destructors of RocksDB's static objects under its threads.
      new ProcessBuilder("sh", "-c", "kill -9 $PPID").start().waitFor();
      Thread.currentThread().join();
    }
    if (configure(command, args)) return answer;
    if (db == null) throw new IllegalStateException("no database is open");
    if (write(command, args) || read(command, args) || maintain(command, args)) return answer;
    throw new IllegalArgumentException("unknown command");
  }

  private boolean configure(String command, List<String> args) throws Exception {
    switch (command) {
      case "options" -> setOptions(args.get(0));
      case "declare" -> declared.put(args.get(0), familyOptions(sharedFamilyOptions + args.get(1)));
      case "load-options" -> {
        var stored = new ArrayList<ColumnFamilyDescriptor>();
        try (var escaped = new ConfigOptions().setIgnoreUnknownOptions(false).setInputStringsEscaped(true)) {
          OptionsUtil.loadLatestOptions(escaped, args.get(0), options, stored);
        }
        declared.clear();
        for (var family : stored) declared.put(text(family.getName()), own(family.getOptions()));
      }
      case "delimiter" -> {
        // A string crosses into C++ as UTF-8, so only a lone character can be any byte.
        var delimiter = args.get(1);
        var append = delimiter.length() == 1
            ? new StringAppendOperator(delimiter.charAt(0))
            : new StringAppendOperator(new String(bytes(delimiter), java.nio.charset.StandardCharsets.UTF_8));
        declared.get(args.get(0)).setMergeOperator(own(append));
      }
      case "cf-path" -> declared.get(args.get(0)).setCfPaths(List.of(new DbPath(Path.of(args.get(1)), PATH_SIZE)));
      case "db-path" -> options.setDbPaths(List.of(new DbPath(Path.of(args.get(0)), PATH_SIZE)));
      case "write-policy" -> writePolicy = TxnDBWritePolicy.valueOf("WRITE_" + args.get(0).toUpperCase(Locale.ROOT));
      case "open" -> open(args.get(0));
      case "close" -> close();
      default -> {
        return false;
      }
    }
    return true;
  }

  /** The Java interface takes the database's options apart from a family's, so each entry is tried as the former. */
  private void setOptions(String text) {
    var forDatabase = new StringBuilder("create_if_missing=false;");
    var forFamilies = new StringBuilder();
    for (var entry : entries(text)) {
      try (var parsed = DBOptions.getDBOptionsFromProps(strict, properties(entry))) {
        (parsed == null ? forFamilies : forDatabase).append(entry).append(';');
      }
    }
    options = own(DBOptions.getDBOptionsFromProps(strict, properties(forDatabase.toString())));
    sharedFamilyOptions = forFamilies.toString();
    declared.clear();
    writePolicy = null;
  }

  private ColumnFamilyOptions familyOptions(String text) {
    if (text.isEmpty()) return own(new ColumnFamilyOptions());
    var parsed = ColumnFamilyOptions.getColumnFamilyOptionsFromProps(strict, properties(text));
    if (parsed != null) return own(parsed);
    // The binding does not say what it refused.
    var refused = entries(text);
    refused.removeIf(entry -> ColumnFamilyOptions.getColumnFamilyOptionsFromProps(strict, properties(entry)) != null);
    throw new IllegalArgumentException("options refused: " + refused);
  }

  private static List<String> entries(String text) {
    var entries = new ArrayList<String>();
    for (int at = 0, start = 0, depth = 0; at <= text.length(); at++) {
      char next = at < text.length() ? text.charAt(at) : ';';
      depth += next == '{' ? 1 : next == '}' ? -1 : 0;
      if (next != ';' || depth > 0) continue;
      if (at > start) entries.add(text.substring(start, at));
      start = at + 1;
    }
    return entries;
  }

  /** The binding joins properties into an options string, so a single one can carry a whole string. */
  private static Properties properties(String text) {
    var halves = text.replaceFirst(";$", "").split("=", 2);
    var properties = new Properties();
    properties.setProperty(halves[0], halves[1]);
    return properties;
  }

  private void open(String directory) throws RocksDBException {
    var descriptors = new ArrayList<ColumnFamilyDescriptor>();
    declared.forEach((name, family) -> descriptors.add(new ColumnFamilyDescriptor(bytes(name), family)));
    var handles = new ArrayList<ColumnFamilyHandle>();
    if (writePolicy == null) {
      db = RocksDB.open(options, directory, descriptors, handles);
    } else {
      var policy = own(new TransactionDBOptions()).setWritePolicy(writePolicy);
      db = TransactionDB.open(options, policy, directory, descriptors, handles);
    }
    for (var handle : handles) families.put(text(handle.getName()), handle);
    familyName = "default";
  }

  private void close() throws Exception {
    try {
      if (db == null) return;
      snapshots.values().forEach(db::releaseSnapshot);
      families.values().forEach(ColumnFamilyHandle::close);
      if (transaction != null) transaction.close();
      // A TransactionDB holds snapshots of its own, which would fail a checked close.
      if (db instanceof TransactionDB) db.close();
      else db.closeE();
    } finally {
      while (!owned.isEmpty()) owned.pop().close();
      snapshots.clear();
      families.clear();
      db = null;
      readAt = null;
      batch = null;
      transaction = null;
    }
  }

  private boolean write(String command, List<String> args) throws RocksDBException {
    if (command.equals("begin")) {
      batch = own(new WriteBatch());
    } else if (command.equals("begin-transaction")) {
      var transactions = (TransactionDB) db;
      for (var prepared : transactions.getAllPreparedTransactions()) {
        if (prepared.getName().equals(args.get(0))) transaction = prepared;
      }
      if (transaction != null) return true;
      transaction = transactions.beginTransaction(writeOptions);
      transaction.setName(args.get(0));
    } else if (transaction != null) {
      return writeInTransaction(command, args);
    } else if (command.equals("commit")) {
      var whole = Objects.requireNonNull(batch, "no batch was begun");
      batch = null;
      db.write(writeOptions, whole);
    } else {
      try (var lone = new WriteBatch()) {
        var target = batch == null ? lone : batch;
        switch (command) {
          case "put" -> target.put(family(), bytes(args.get(0)), bytes(args.get(1)));
          case "merge" -> target.merge(family(), bytes(args.get(0)), bytes(args.get(1)));
          case "delete" -> target.delete(family(), bytes(args.get(0)));
          case "single-delete" -> target.singleDelete(family(), bytes(args.get(0)));
          case "delete-range" -> target.deleteRange(family(), bytes(args.get(0)), bytes(args.get(1)));
          default -> {
            return false;
          }
        }
        if (batch == null) db.write(writeOptions, lone);
      }
    }
    return true;
  }

  private boolean writeInTransaction(String command, List<String> args) throws RocksDBException {
    switch (command) {
      case "put" -> transaction.put(family(), bytes(args.get(0)), bytes(args.get(1)));
      case "merge" -> transaction.merge(family(), bytes(args.get(0)), bytes(args.get(1)));
      case "delete" -> transaction.delete(family(), bytes(args.get(0)));
      case "single-delete" -> transaction.singleDelete(family(), bytes(args.get(0)));
      case "prepare" -> transaction.prepare();
      case "commit", "rollback" -> {
        try (var ended = transaction) {
          transaction = null;
          if (command.equals("commit")) ended.commit();
          else ended.rollback();
        }
      }
      default -> {
        return false;
      }
    }
    return true;
  }

  private boolean read(String command, List<String> args) throws RocksDBException {
    switch (command) {
      case "snapshot" -> snapshots.put(args.get(0), db.getSnapshot());
      case "release" -> db.releaseSnapshot(snapshots.remove(args.get(0)));
      case "read-at" -> readAt = args.isEmpty() ? null : Objects.requireNonNull(snapshots.get(args.get(0)));
      case "get" -> {
        try (var read = new ReadOptions().setSnapshot(readAt)) {
          var value = db.get(family(), read, bytes(args.get(0)));
          if (value != null) answer.add(text(value));
        }
      }
      case "scan", "scan-back", "scan-prefix" -> scan(command.equals("scan-back"), command.equals("scan-prefix"), args);
      case "levels" -> {
        for (var level : db.getColumnFamilyMetaData(family()).levels()) answer.add(String.valueOf(level.files().size()));
      }
      case "property" -> answer.add(db.getProperty(family(), args.get(0)));
      default -> {
        return false;
      }
    }
    return true;
  }

  private void scan(boolean back, boolean inPrefix, List<String> start) throws RocksDBException {
    try (var read = new ReadOptions().setSnapshot(readAt).setPrefixSameAsStart(inPrefix).setTotalOrderSeek(!inPrefix);
        var rows = db.newIterator(family(), read)) {
      if (start.isEmpty() && back) rows.seekToLast();
      else if (start.isEmpty()) rows.seekToFirst();
      else if (back) rows.seekForPrev(bytes(start.get(0)));
      else rows.seek(bytes(start.get(0)));
      while (rows.isValid()) {
        answer.add(text(rows.key()));
        answer.add(text(rows.value()));
        if (back) rows.prev();
        else rows.next();
      }
      rows.status();
    }
  }

  private boolean maintain(String command, List<String> args) throws RocksDBException {
    switch (command) {
      case "use" -> familyName = args.get(0);
      case "create-family" -> {
        var name = args.get(0);
        families.put(name, db.createColumnFamily(new ColumnFamilyDescriptor(bytes(name), declared.get(name))));
      }
      case "drop-family" -> {
        db.dropColumnFamily(Objects.requireNonNull(families.get(args.get(0)), "no such family"));
        families.remove(args.get(0)).close();
      }
      case "flush" -> db.flush(own(new FlushOptions()).setWaitForFlush(true).setAllowWriteStall(true), family());
      case "sync" -> db.flushWal(true);
      case "compact" -> {
        var whole = own(new CompactRangeOptions()).setAllowWriteStall(true);
        whole.setBottommostLevelCompaction(CompactRangeOptions.BottommostLevelCompaction.kForce);
        if (args.isEmpty()) db.compactRange(family(), null, null, whole);
        else db.compactRange(family(), bytes(args.get(0)), bytes(args.get(1)), whole);
      }
      case "compact-files" -> compactFiles(args.stream().mapToInt(Integer::parseInt).toArray());
      case "write-table" -> writeTable(args);
      case "ingest-table", "ingest-table-behind" -> {
        var how = own(new IngestExternalFileOptions()).setIngestBehind(command.equals("ingest-table-behind"));
        db.ingestExternalFile(family(), args, how);
      }
      case "settle" -> settle();
      case "verify" -> db.verifyChecksum();
      default -> {
        return false;
      }
    }
    return true;
  }

  private void compactFiles(int[] args) throws RocksDBException {
    var files = db.getColumnFamilyMetaData(family()).levels().get(args[0]).files();
    var names = files.stream().skip(args[1]).limit(args[2]).map(SstFileMetaData::fileName).toList();
    var asConfigured = own(new CompactionOptions()).setCompression(CompressionType.DISABLE_COMPRESSION_OPTION);
    asConfigured.setOutputFileSizeLimit(declared.get(familyName).targetFileSizeBase());
    db.compactFiles(asConfigured, family(), names, args[3], 0, null);
  }

  private void writeTable(List<String> args) throws RocksDBException {
    try (var table = new SstFileWriter(own(new EnvOptions()), own(new Options(options, declared.get(familyName))))) {
      table.open(args.get(0));
      for (int at = 1; at < args.size(); at += 3) {
        var key = bytes(args.get(at + 1));
        switch (args.get(at)) {
          case "put" -> table.put(key, bytes(args.get(at + 2)));
          case "merge" -> table.merge(key, bytes(args.get(at + 2)));
          default -> table.delete(key);
        }
      }
      table.finish();
    }
  }

  /** A pause waits for the jobs that are scheduled, and its end schedules those that have become due since. */
  private void settle() throws RocksDBException {
    long before, after = 0, rounds = 0;
    do {
      before = after;
      db.pauseBackgroundWork();
      after = db.getAggregatedLongProperty("rocksdb.current-super-version-number");
      db.continueBackgroundWork();
    } while (after != before && ++rounds < MAX_SETTLE_ROUNDS);
    if (db.getAggregatedLongProperty("rocksdb.background-errors") > 0) {
      throw new IllegalStateException("a background job failed");
    }
  }
}
