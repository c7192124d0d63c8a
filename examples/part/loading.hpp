#pragma once

#include <CLI/CLI.hpp>
#include <algorithm>
#include <array>
#include <cctype>
#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace part {

enum class Kind : std::uint8_t { hold, slide, force, traction, pressure, moment };

/// A flag that puts a support or a load on some surface.
struct SurfaceFlag {
  const char* name;
  Kind kind;
  int axis;            // the one component that it holds, or -1
  const char* values;  // their names, after WHERE and a colon
  const char* help;

  [[nodiscard]] bool is_support() const { return kind <= Kind::slide; }
};

/// In the order of the report.
inline constexpr std::array<SurfaceFlag, 13> surface_flags{{
    {"--fix", Kind::hold, -1, "", "No displacement"},
    {"--fix-x", Kind::hold, 0, "", "No displacement along x"},
    {"--fix-y", Kind::hold, 1, "", "No displacement along y"},
    {"--fix-z", Kind::hold, 2, "", "No displacement along z"},
    {"--displace", Kind::hold, -1, "UX,UY,UZ", "A given displacement"},
    {"--displace-x", Kind::hold, 0, "U", "A given displacement along x"},
    {"--displace-y", Kind::hold, 1, "U", "A given displacement along y"},
    {"--displace-z", Kind::hold, 2, "U", "A given displacement along z"},
    {"--slide", Kind::slide, -1, "", "No displacement along the normal, and no friction"},
    {"--force", Kind::force, -1, "FX,FY,FZ", "A total force, spread evenly"},
    {"--traction", Kind::traction, -1, "TX,TY,TZ", "A force per area"},
    {"--pressure", Kind::pressure, -1, "P", "A force per area that pushes on the part"},
    {"--moment", Kind::moment, -1, "MX,MY,MZ", "A total moment, without a force"},
}};

/// What may differ between load cases.
struct Loading {
  std::string name;
  std::array<std::vector<std::string>, surface_flags.size()> arguments;  // by flag
  std::vector<double> gravity;
  std::vector<std::string> probes;
  std::string vtu;

  void add_flags(CLI::App& app) {
    const char* group = "Supports and loads (each may be repeated)";
    auto repeated = [&](const char* flag, auto& values, const std::string& form, const char* help) {
      app.add_option(flag, values, help)->group(group)->allow_extra_args(false)->option_text(form);
    };
    for (std::size_t k = 0; k < surface_flags.size(); ++k) {
      const SurfaceFlag& flag = surface_flags[k];
      repeated(flag.name, arguments[k],
               *flag.values == 0 ? "WHERE" : std::string("WHERE:") + flag.values, flag.help);
    }
    app.add_option("--gravity", gravity, "An acceleration, given once")
        ->group(group)
        ->delimiter(',')
        ->option_text("GX,GY,GZ");
    group = "Output";
    repeated("--probe", probes, "X,Y,Z", "Report displacement and stress here. It may be repeated");
    app.add_option("--vtu", vtu, "Write displacement, stress and selections for ParaView")
        ->group(group)
        ->option_text("FILE");
  }

  /// Takes what all cases have in common. The case's own gravity and file come first.
  void inherit(const Loading& common) {
    const auto prepend = [](std::vector<std::string>& own, const std::vector<std::string>& shared) {
      own.insert(own.begin(), shared.begin(), shared.end());
    };
    for (std::size_t k = 0; k < arguments.size(); ++k) prepend(arguments[k], common.arguments[k]);
    prepend(probes, common.probes);
    if (gravity.empty()) gravity = common.gravity;
    if (!vtu.empty() || common.vtu.empty()) return;
    std::string suffix = name;
    std::ranges::replace_if(
        suffix,
        [](unsigned char c) {
          return c < 128 && std::isalnum(c) == 0 && c != '-' && c != '+' && c != '.';
        },
        '_');
    std::filesystem::path path = common.vtu;
    vtu = path.replace_filename(path.stem().string() + "-" + suffix + path.extension().string())
              .string();
  }
};

}  // namespace part
