// A RocksDB program that does as its standard input says. protocol.js lists the commands, and Owner.java is its twin.
#include <rocksdb/convenience.h>
#include <rocksdb/db.h>
#include <rocksdb/merge_operator.h>
#include <rocksdb/sst_file_writer.h>
#include <rocksdb/utilities/options_util.h>
#include <rocksdb/utilities/transaction_db.h>

#include <csignal>
#include <iostream>
#include <map>
#include <optional>
#include <utility>

using namespace rocksdb;
using Words = std::vector<std::string>;

static void Check(const Status& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}

class Owner {
 public:
  Words Run(const std::string& command, const Words& args) {
    answer_.clear();
    if (command == "die") raise(SIGKILL);
    if (Configure(command, args)) return answer_;
    if (!db_) throw std::runtime_error("no database is open");
    if (Write(command, args) || Read(command, args) || Maintain(command, args)) return answer_;
    throw std::runtime_error("unknown command");
  }

 private:
  static constexpr uint64_t kPathSize = 1ull << 40;
  // Under options that keep sequences, RocksDB can compact the same table on the last level without end.
  static constexpr uint64_t kMaxSettleRounds = 300;

  Options options_;
  std::map<std::string, ColumnFamilyOptions> declared_;
  std::optional<TxnDBWritePolicy> write_policy_;
  DB* db_ = nullptr;
  TransactionDB* transactions_ = nullptr;
  std::map<std::string, ColumnFamilyHandle*> families_;
  std::string family_name_;
  std::map<std::string, const Snapshot*> snapshots_;
  const Snapshot* read_at_ = nullptr;
  std::optional<WriteBatch> batch_;
  Transaction* transaction_ = nullptr;
  Words answer_;

  ColumnFamilyHandle* Family() {
    if (!families_.count(family_name_)) throw std::runtime_error("no such family");
    return families_[family_name_];
  }

  bool Configure(const std::string& command, const Words& args) {
    ConfigOptions strict;
    strict.ignore_unsupported_options = false;
    if (command == "options") {
      Check(GetOptionsFromString(strict, Options(), args.at(0), &options_));
      declared_.clear();
      write_policy_.reset();
    } else if (command == "declare") {
      ColumnFamilyOptions family;
      Check(GetColumnFamilyOptionsFromString(strict, options_, args.at(1), &family));
      declared_[args.at(0)] = family;
    } else if (command == "load-options") {
      DBOptions stored;
      std::vector<ColumnFamilyDescriptor> families;
      Check(LoadLatestOptions(ConfigOptions(), args.at(0), &stored, &families));
      static_cast<DBOptions&>(options_) = stored;
      declared_.clear();
      for (auto& family : families) declared_[family.name] = family.options;
    } else if (command == "delimiter") {
      auto& append = declared_.at(args.at(0)).merge_operator;
      append.reset();
      Check(MergeOperator::CreateFromString(strict, "StringAppendOperator", &append));
      *append->GetOptions<std::string>("Delimiter") = args.at(1);
    } else if (command == "cf-path") {
      declared_.at(args.at(0)).cf_paths.emplace_back(args.at(1), kPathSize);
    } else if (command == "db-path") {
      options_.db_paths.emplace_back(args.at(0), kPathSize);
    } else if (command == "write-policy") {
      const std::map<std::string, TxnDBWritePolicy> policies{
          {"committed", WRITE_COMMITTED}, {"prepared", WRITE_PREPARED}, {"unprepared", WRITE_UNPREPARED}};
      write_policy_ = policies.at(args.at(0));
    } else if (command == "open") {
      Open(args.at(0));
    } else if (command == "close") {
      Close();
    } else {
      return false;
    }
    return true;
  }

  void Open(const std::string& directory) {
    std::vector<ColumnFamilyDescriptor> descriptors;
    for (auto& [name, options] : declared_) descriptors.emplace_back(name, options);
    std::vector<ColumnFamilyHandle*> handles;
    if (write_policy_) {
      TransactionDBOptions policy;
      policy.write_policy = *write_policy_;
      // An unprepared transaction then reaches the log with each write.
      policy.default_write_batch_flush_threshold = 1;
      Check(TransactionDB::Open(options_, policy, directory, descriptors, &handles, &transactions_));
      db_ = transactions_;
    } else {
      Check(DB::Open(options_, directory, descriptors, &handles, &db_));
    }
    for (auto* handle : handles) families_[handle->GetName()] = handle;
    family_name_ = kDefaultColumnFamilyName;
  }

  void Close() {
    if (!db_) return;
    for (auto& [name, snapshot] : snapshots_) db_->ReleaseSnapshot(snapshot);
    for (auto& [name, handle] : families_) Check(db_->DestroyColumnFamilyHandle(handle));
    // A TransactionDB deletes the named transactions that are left, which needs the database open.
    Status closed = transactions_ ? Status::OK() : db_->Close();
    delete db_;
    *this = Owner();
    Check(closed);
  }

  bool Write(const std::string& command, const Words& args) {
    if (command == "begin") {
      batch_.emplace();
    } else if (command == "begin-transaction") {
      if (!transactions_) throw std::runtime_error("no write policy was given");
      transaction_ = transactions_->GetTransactionByName(args.at(0));
      if (transaction_) return true;
      transaction_ = transactions_->BeginTransaction({});
      Check(transaction_->SetName(args.at(0)));
    } else if (transaction_) {
      return WriteInTransaction(command, args);
    } else if (command == "commit") {
      WriteBatch whole = std::move(batch_.value());
      batch_.reset();
      Check(db_->Write({}, &whole));
    } else {
      WriteBatch lone;
      WriteBatch& batch = batch_ ? *batch_ : lone;
      if (command == "put") Check(batch.Put(Family(), args.at(0), args.at(1)));
      else if (command == "merge") Check(batch.Merge(Family(), args.at(0), args.at(1)));
      else if (command == "delete") Check(batch.Delete(Family(), args.at(0)));
      else if (command == "single-delete") Check(batch.SingleDelete(Family(), args.at(0)));
      else if (command == "delete-range") Check(batch.DeleteRange(Family(), args.at(0), args.at(1)));
      else return false;
      if (!batch_) Check(db_->Write({}, &lone));
    }
    return true;
  }

  bool WriteInTransaction(const std::string& command, const Words& args) {
    if (command == "put") Check(transaction_->Put(Family(), args.at(0), args.at(1)));
    else if (command == "merge") Check(transaction_->Merge(Family(), args.at(0), args.at(1)));
    else if (command == "delete") Check(transaction_->Delete(Family(), args.at(0)));
    else if (command == "single-delete") Check(transaction_->SingleDelete(Family(), args.at(0)));
    else if (command == "prepare") Check(transaction_->Prepare());
    else if (command == "commit" || command == "rollback") {
      std::unique_ptr<Transaction> ended(std::exchange(transaction_, nullptr));
      Check(command == "commit" ? ended->Commit() : ended->Rollback());
    } else return false;
    return true;
  }

  bool Read(const std::string& command, const Words& args) {
    ReadOptions read;
    read.snapshot = read_at_;
    if (command == "snapshot") {
      snapshots_[args.at(0)] = db_->GetSnapshot();
    } else if (command == "release") {
      db_->ReleaseSnapshot(snapshots_.at(args.at(0)));
      snapshots_.erase(args.at(0));
    } else if (command == "read-at") {
      read_at_ = args.empty() ? nullptr : snapshots_.at(args[0]);
    } else if (command == "get") {
      std::string value;
      Status status = db_->Get(read, Family(), args.at(0), &value);
      if (status.IsNotFound()) return true;
      Check(status);
      answer_ = {value};
    } else if (command == "scan" || command == "scan-back" || command == "scan-prefix") {
      // 7.8's prefix_same_as_start asserts that the key after the last has a prefix, so the loop finds the end itself.
      read.total_order_seek = command != "scan-prefix";
      const std::string prefix = read.total_order_seek ? "" : args.at(1);
      const bool back = command == "scan-back";
      std::unique_ptr<Iterator> rows(db_->NewIterator(read, Family()));
      if (args.empty()) back ? rows->SeekToLast() : rows->SeekToFirst();
      else back ? rows->SeekForPrev(args[0]) : rows->Seek(args[0]);
      for (; rows->Valid() && rows->key().starts_with(prefix); back ? rows->Prev() : rows->Next()) {
        answer_.push_back(rows->key().ToString());
        answer_.push_back(rows->value().ToString());
      }
      Check(rows->status());
    } else if (command == "levels") {
      for (auto& level : Levels()) answer_.push_back(std::to_string(level.files.size()));
    } else if (command == "property") {
      answer_.emplace_back();
      if (!db_->GetProperty(Family(), args.at(0), &answer_[0])) throw std::runtime_error("unknown property");
    } else {
      return false;
    }
    return true;
  }

  bool Maintain(const std::string& command, const Words& args) {
    if (command == "use") {
      family_name_ = args.at(0);
    } else if (command == "create-family") {
      ColumnFamilyHandle* handle;
      Check(db_->CreateColumnFamily(declared_.at(args.at(0)), args[0], &handle));
      families_[args[0]] = handle;
    } else if (command == "drop-family") {
      Check(db_->DropColumnFamily(families_.at(args.at(0))));
      Check(db_->DestroyColumnFamilyHandle(families_.extract(args[0]).mapped()));
    } else if (command == "flush") {
      FlushOptions now;
      now.allow_write_stall = true;
      Check(db_->Flush(now, Family()));
    } else if (command == "sync") {
      Check(db_->FlushWAL(true));
    } else if (command == "compact") {
      CompactRangeOptions whole;
      whole.allow_write_stall = true;
      whole.bottommost_level_compaction = BottommostLevelCompaction::kForce;
      if (args.empty()) {
        Check(db_->CompactRange(whole, Family(), nullptr, nullptr));
      } else {
        Slice first = args.at(0), last = args.at(1);
        Check(db_->CompactRange(whole, Family(), &first, &last));
      }
    } else if (command == "compact-files") {
      auto files = Levels().at(stoul(args.at(0))).files;
      const size_t first = stoul(args.at(1)), end = std::min(files.size(), first + stoul(args.at(2)));
      Words names;
      for (size_t index = first; index < end; index++) names.push_back(files[index].name);
      CompactionOptions as_configured;
      as_configured.compression = kDisableCompressionOption;
      as_configured.output_file_size_limit = declared_.at(family_name_).target_file_size_base;
      Check(db_->CompactFiles(as_configured, Family(), names, stoi(args.at(3))));
    } else if (command == "write-table") {
      WriteTable(args);
    } else if (command == "ingest-table" || command == "ingest-table-behind") {
      IngestExternalFileOptions how;
      how.ingest_behind = command == "ingest-table-behind";
      Check(db_->IngestExternalFile(Family(), args, how));
    } else if (command == "settle") {
      Settle();
    } else if (command == "verify") {
      Check(db_->VerifyChecksum());
    } else {
      return false;
    }
    return true;
  }

  std::vector<LevelMetaData> Levels() {
    ColumnFamilyMetaData tree;
    db_->GetColumnFamilyMetaData(Family(), &tree);
    return std::move(tree.levels);
  }

  void WriteTable(const Words& args) {
    SstFileWriter table(EnvOptions(), Options(options_, declared_.at(family_name_)));
    Check(table.Open(args.at(0)));
    for (size_t at = 1; at < args.size(); at += 3) {
      const std::string &kind = args[at], &key = args.at(at + 1), &value = args.at(at + 2);
      Check(kind == "put" ? table.Put(key, value) : kind == "merge" ? table.Merge(key, value) : table.Delete(key));
    }
    Check(table.Finish());
  }

  // A pause waits for the jobs that are scheduled, and its end schedules those that have become due since.
  void Settle() {
    uint64_t before, after = 0, errors = 0, rounds = 0;
    do {
      before = after;
      Check(db_->PauseBackgroundWork());
      db_->GetAggregatedIntProperty("rocksdb.current-super-version-number", &after);
      Check(db_->ContinueBackgroundWork());
    } while (after != before && ++rounds < kMaxSettleRounds);
    db_->GetAggregatedIntProperty("rocksdb.background-errors", &errors);
    if (errors > 0) throw std::runtime_error("a background job failed");
  }
};

static Words Decode(const std::string& line) {
  Words words;
  for (size_t start = 0, end; start <= line.size(); start = end + 1) {
    end = std::min(line.find(' ', start), line.size());
    Slice(line.data() + start, end - start).DecodeHex(&words.emplace_back());
  }
  return words;
}

int main() {
  std::ios::sync_with_stdio(false);
  Owner owner;
  for (std::string line; getline(std::cin, line);) {
    const Words words = Decode(line);
    std::string answer = "ok";
    try {
      for (auto& word : owner.Run(words[0], {words.begin() + 1, words.end()})) answer += " " + Slice(word).ToString(true);
    } catch (const std::exception& error) {
      answer = "failed " + Slice(error.what()).ToString(true);
    }
    std::cout << answer << std::endl;
  }
  // The database may be open still, and RocksDB's threads must not see its static objects destroyed.
  _Exit(0);
}
