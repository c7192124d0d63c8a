#include "cutspline/core/memory.hpp"

#include "cutspline/core/control_groups.hpp"
#include "support/catch.hpp"
#include "support/scratch_folder.hpp"

TEST_CASE("the tightest limit among a process's control groups counts, a parent's too", "[core]") {
  const ScratchFolder root;
  const auto room = [&](const std::string& groups) {
    return cutspline::detail::control_group_room("\n" + groups, root.path.string(), 100);
  };

  SECTION("version 2") {
    const std::string groups = "0::/slurm/job_7/step_0/task_0\n";
    write_text(root.path / "slurm/job_7/step_0/task_0/memory.max", "max\n");
    CHECK(std::isinf(room(groups)));
    write_text(root.path / "slurm/job_7/memory.max", "5000\n");
    CHECK(room(groups) == 4900);
    // Other tasks of the job count, but not files that the kernel can drop.
    write_text(root.path / "slurm/job_7/memory.current", "3000\n");
    write_text(root.path / "slurm/job_7/memory.stat",
               "inactive_file 500\nactive_file 300\nslab_reclaimable 200\n");
    CHECK(room(groups) == 3000);
    write_text(root.path / "memory.max", "1100\n");
    CHECK(room(groups) == 1000);
  }
  SECTION("version 1") {
    const std::string groups = "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7/task_0\n";
    const std::filesystem::path job = root.path / "memory/slurm/job_7";
    write_text(job / "task_0/memory.limit_in_bytes", "9223372036854771712\n");
    CHECK(std::isinf(room(groups)));
    write_text(job / "memory.limit_in_bytes", "5000\n");
    write_text(job / "memory.usage_in_bytes", "2000\n");
    CHECK(room(groups) == 3000);
  }
}

TEST_CASE("the tightest CPU quota among a process's control groups counts", "[core]") {
  const ScratchFolder root;
  const auto processors = [&](const std::string& groups) {
    return cutspline::detail::control_group_processors("\n" + groups, root.path.string());
  };
  write_text(root.path / "pod/box/cpu.max", "max 100000\n");
  CHECK(std::isinf(processors("0::/pod/box\n")));
  write_text(root.path / "pod/cpu.max", "150000 100000\n");
  CHECK(processors("0::/pod/box\n") == 1.5);

  write_text(root.path / "cpu/job/cpu.cfs_period_us", "50000\n");
  write_text(root.path / "cpu/job/cpu.cfs_quota_us", "-1\n");
  CHECK(std::isinf(processors("5:cpu,cpuacct:/job\n")));
  write_text(root.path / "cpu/job/cpu.cfs_quota_us", "200000\n");
  CHECK(processors("5:cpu,cpuacct:/job\n") == 4);
}

#ifdef __linux__
TEST_CASE("a request for more memory than there is names what it was for", "[core]") {
  CHECK_THROWS_WITH(cutspline::require_memory(2 * cutspline::available_memory(), "the table"),
                    says("the table needs"));
  CHECK_NOTHROW(cutspline::require_memory(0.1 * cutspline::available_memory(), "the table"));
}
#endif
