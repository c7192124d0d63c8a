#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>
#include <csignal>
#include <filesystem>
#include <string>

#include "cutspline/io/matrix_market.hpp"
#include "support/catch.hpp"
#include "support/scratch_folder.hpp"

namespace {

namespace fs = std::filesystem;

void write_unit_matrix(const fs::path& path) {
  cutspline::SparseMatrix<> one(1, 1);
  one.setIdentity();
  cutspline::write_matrix_market(path, one);
}

const std::string unit_matrix_text =
    "%%MatrixMarket matrix coordinate real general\n1 1 1\n1 1 1\n";

}  // namespace

TEST_CASE("writing follows symbolic links and leaves them in place") {
  const ScratchFolder folder;
  write_text(folder.path / "runs" / "old.mtx", "old");
  fs::create_symlink("runs/old.mtx", folder.path / "near");
  fs::create_symlink(folder.path / "near", folder.path / "far");
  fs::create_symlink("runs/new.mtx", folder.path / "dangling");
  for (const char* link : {"far", "dangling"}) write_unit_matrix(folder.path / link);
  for (const char* link : {"near", "far", "dangling"}) CHECK(fs::is_symlink(folder.path / link));
  CHECK(read_text(folder.path / "runs" / "old.mtx") == unit_matrix_text);
  CHECK(read_text(folder.path / "runs" / "new.mtx") == unit_matrix_text);

  fs::create_symlink("loop", folder.path / "loop");
  CHECK_THROWS_AS(write_unit_matrix(folder.path / "loop"), cutspline::FileError);
}

TEST_CASE("a file that is replaced keeps its mode, and a new one gets the usual mode") {
  const ScratchFolder folder;
  const fs::path path = folder.path / "kept.mtx";
  write_text(path, "old");
  write_unit_matrix(folder.path / "new.mtx");
  CHECK(fs::status(folder.path / "new.mtx").permissions() == fs::status(path).permissions());
  for (const auto mode : {fs::perms{0600}, fs::perms{0775}}) {
    fs::permissions(path, mode);
    write_unit_matrix(path);
    CHECK(fs::status(path).permissions() == mode);
  }
}

TEST_CASE("standard output that is redirected to a file gets everything, in order") {
  const ScratchFolder folder;
  const fs::path log = folder.path / "log";
  std::fflush(stdout);
  const int saved = dup(STDOUT_FILENO);
  const int redirected = open(log.c_str(), O_WRONLY | O_CREAT, 0600);
  REQUIRE(dup2(redirected, STDOUT_FILENO) == STDOUT_FILENO);
  std::printf("before\n");
  cutspline::check_writable("/dev/stdout");
  write_unit_matrix("/dev/stdout");
  std::printf("after\n");
  std::fflush(stdout);
  dup2(saved, STDOUT_FILENO);
  close(saved);
  close(redirected);
  CHECK(read_text(log) == "before\n" + unit_matrix_text + "after\n");
}

TEST_CASE("checking a path changes nothing, and refuses what writing would") {
  const ScratchFolder folder;
  cutspline::check_writable(folder.path / "later.vtu");
  CHECK(fs::is_empty(folder.path));
  write_text(folder.path / "old.vtu", "old");
  cutspline::check_writable(folder.path / "old.vtu");
  CHECK(read_text(folder.path / "old.vtu") == "old");
  CHECK_THROWS_WITH(cutspline::check_writable(folder.path), says("it is a directory"));
  CHECK_THROWS_AS(cutspline::check_writable(folder.path / "absent" / "u.vtu"),
                  cutspline::FileError);
}

TEST_CASE("a write-protected file is refused, even to root") {
  const ScratchFolder folder;
  write_text(folder.path / "kept.mtx", "kept");
  fs::permissions(folder.path / "kept.mtx", fs::perms::owner_read);
  CHECK_THROWS_WITH(write_unit_matrix(folder.path / "kept.mtx"), says("write-protected"));
  CHECK(read_text(folder.path / "kept.mtx") == "kept");
}

TEST_CASE("a program that a signal ends while it writes leaves no draft") {
  const ScratchFolder folder;
  write_text(folder.path / "old.mtx", "old");
  const pid_t child = fork();
  if (child == 0) {
    cutspline::detail::OutputFile file(folder.path / "old.mtx");
    file.stream() << std::string(100'000, 'x');
    cutspline::remove_unfinished_files();
    raise(SIGKILL);
  }
  int status = 0;
  waitpid(child, &status, 0);
  CHECK(WIFSIGNALED(status));
  CHECK(std::distance(fs::directory_iterator(folder.path), {}) == 1);
  CHECK(read_text(folder.path / "old.mtx") == "old");
}
