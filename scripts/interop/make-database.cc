// Makes the databases that db_bench and ldb cannot. Usage: make-database DIRECTORY SCENARIO OPTIONS
// It exits without closing the database, so the last writes are only in the log.
#include <rocksdb/convenience.h>
#include <rocksdb/db.h>
#include <rocksdb/merge_operator.h>
#include <rocksdb/utilities/transaction_db.h>
#include <unistd.h>

#include <iostream>

using namespace rocksdb;

namespace {

const WriteOptions kWrite;

void Check(const Status& status) {
  if (status.ok()) return;
  std::cerr << status.ToString() << "\n";
  _exit(1);
}

std::string Key(int number) { return "key" + std::to_string(1000 + number); }

struct ByLength : Comparator {
  const char* Name() const override { return "example.ByLength"; }
  int Compare(const Slice& a, const Slice& b) const override {
    return a.size() == b.size() ? a.compare(b) : a.size() < b.size() ? -1 : 1;
  }
  void FindShortestSeparator(std::string*, const Slice&) const override {}
  void FindShortSuccessor(std::string*) const override {}
};

struct KeepOldest : AssociativeMergeOperator {
  const char* Name() const override { return "example.KeepOldest"; }
  bool Merge(const Slice&, const Slice* base, const Slice& operand, std::string* result, Logger*) const override {
    *result = (base ? *base : operand).ToString();
    return true;
  }
};

// Each round is shorter than the last, so a recycled log ends in leftovers.
void WriteRound(DB* db, ColumnFamilyHandle* family, int round) {
  const Options options = db->GetOptions(family);
  for (int number = round; number < 120; number += 1 + round) {
    const std::string value = "round " + std::to_string(round) + " of " + Key(number) + std::string(number % 40, '.');
    if (number % 7 == round) Check(db->Delete(kWrite, family, Key(number)));
    else if (options.merge_operator && number % 2) Check(db->Merge(kWrite, family, Key(number), value));
    else Check(db->Put(kWrite, family, Key(number), value));
  }
  Check(db->Put(kWrite, family, Key(200 + round), "until the next round"));
  if (round > 0) Check(db->SingleDelete(kWrite, family, Key(199 + round)));
  std::string from = Key(20 * round), to = Key(20 * round + 5);
  if (options.comparator->Compare(from, to) > 0) from.swap(to);
  Check(db->DeleteRange(kWrite, family, from, to));
}

// Leaves tables on the last level and on level 0, and a log.
void WriteRounds(DB* db, const std::vector<ColumnFamilyHandle*>& families) {
  for (int round = 0; round < 4; round++) {
    for (auto* family : families) WriteRound(db, family, round);
    if (round < 3) Check(db->Flush(FlushOptions(), families));
    if (round != 1) continue;
    for (auto* family : families) Check(db->CompactRange(CompactRangeOptions(), family, nullptr, nullptr));
  }
}

// The log ends in a write to a family that was then dropped.
void WriteFamilies(DB* db, const Options& options) {
  ColumnFamilyHandle *dropped, *other;
  Check(db->CreateColumnFamily(options, "dropped", &dropped));
  Check(db->CreateColumnFamily(options, "other", &other));
  WriteRounds(db, {db->DefaultColumnFamily(), other});
  Check(db->Put(kWrite, dropped, "gone", "with its family"));
  Check(db->DropColumnFamily(dropped));
}

void PutWide(DB* db, const std::string& scenario) {
  Check(db->Put(kWrite, "a", "plain"));
  Check(db->PutEntity(kWrite, db->DefaultColumnFamily(), "m", {{"", "first"}, {"colour", "red"}}));
  if (scenario == "wide-inside-table") Check(db->Put(kWrite, "z", "plain"));
  if (scenario != "wide-in-log") Check(db->Flush(FlushOptions()));
}

void Prepared(const Options& options, const std::string& directory, bool flushes) {
  TransactionDB* db;
  Check(TransactionDB::Open(options, TransactionDBOptions(), directory, &db));
  Transaction* transaction = db->BeginTransaction(kWrite);
  Check(transaction->SetName("undecided"));
  Check(transaction->Put("a", "prepared"));
  Check(transaction->Prepare());
  Check(db->Put(kWrite, "b", "plain"));
  if (flushes) Check(db->Flush(FlushOptions()));
}

}  // namespace

int main(int, char** arguments) {
  const std::string directory = arguments[1], scenario = arguments[2];
  Options base, options;
  base.create_if_missing = true;
  base.db_host_id = "";
  Check(GetOptionsFromString(base, arguments[3], &options));
  if (scenario == "own-comparator") options.comparator = new ByLength;
  if (scenario == "own-operator") options.merge_operator = std::make_shared<KeepOldest>();
  if (scenario == "other-path") options.db_paths = {{directory, 0}, {directory + "/cold", 1 << 30}};
  if (scenario.rfind("prepared", 0) == 0) {
    Prepared(options, directory, scenario == "prepared-then-flushed");
    _exit(0);
  }
  DB* db;
  Check(DB::Open(options, directory, &db));
  if (scenario == "families") WriteFamilies(db, options);
  else if (scenario == "rounds") WriteRounds(db, {db->DefaultColumnFamily()});
  else if (scenario.rfind("wide", 0) == 0) PutWide(db, scenario);
  else WriteRound(db, db->DefaultColumnFamily(), 0);
  if (scenario == "other-path") {
    CompactRangeOptions compaction;
    compaction.target_path_id = 1;
    Check(db->CompactRange(compaction, nullptr, nullptr));
  }
  _exit(0);
}
