#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "cutspline/core/error.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/geometry/polyhedron/exposure.hpp"
#include "cutspline/geometry/polyhedron/fits.hpp"
#include "cutspline/geometry/polyhedron/gaps.hpp"
#include "cutspline/geometry/polyhedron/necks.hpp"
#include "cutspline/geometry/polyhedron/nesting.hpp"
#include "cutspline/geometry/polyhedron/sorting.hpp"
#include "cutspline/geometry/polyhedron/walls.hpp"

namespace cutspline::detail::polyhedron {

/// Throws unless products of four lengths neither overflow nor vanish.
inline void check_extent(const Brick& bounds) {
  const double size = max_entry(bounds.upper - bounds.lower);
  if (size > 1e-50 && size < 1e50 && size > 1e4 * rounding_in(bounds)) return;
  fail(
      "the surface reaches from ", tuple_text(bounds.lower), " to ", tuple_text(bounds.upper),
      ": its size must lie between 1e-50 and 1e50, and well above the rounding of its coordinates");
}

/// Labels triangles that share a plane, so that prisms need not end at the edges between them.
inline void label_planes(Mesh& mesh) {
  const double rounding = 2 * rounding_in(bounds_of(mesh.vertices));
  mesh.planes = grow_groups(mesh.mates, [&](int seed, int, int mate) {
                  const Corners plane = mesh.corners(seed);
                  const Triple normal = area_normal(plane);
                  const Triple& apex = mesh.vertices[mesh.triangles[mate / 3][(mate + 2) % 3]];
                  return std::abs(dot(normal, apex - plane[0])) < rounding * norm(normal);
                }).label;
}

/// No wider gap can be bonded, as a share of the bounding box's diagonal.
inline constexpr double widest_bond = 0.05;

/// See `SurfaceOptions`.
struct RepairOptions {
  bool inner_bodies = true;
  std::optional<double> bond_gap = {};
  Rounding rounding = {};
  bool fills_gaps = true;  // up to `bond_gap`
};

/// What the user should be told.
struct RepairReport {
  std::vector<std::string> warnings;
  std::string unclear_contact;  // the warning of that, if there is one
};

/// One attempt to turn welded triangles into closed shells, each wound as a body or as a cavity.
class Repair {
 public:
  Repair(Mesh& mesh, const RepairOptions& options, bool trust_winding) : mesh_(mesh) {
    std::optional<EdgeTable> edges(mesh);
    if (close(*edges, trust_winding)) edges.emplace(mesh);
    as_given_ = mesh.triangles;
    const Groups shells = connected_groups(mesh, *edges);
    const Groups patches = wind_patches(mesh, *edges);
    const Digits digits(mesh.vertices, options.rounding, options.bond_gap);
    mesh.contact = digits.least_gap();
    const TriangleTree tree(mesh, patches.label,
                            patches.size() == 1 ? mesh.contact : digits.widest_gap());
    const Survey survey{mesh, patches, shells, tree, mesh.contact};

    const List<ShellFacts> facts = turn_outwards(survey);
    if (distrusts) return;
    const Meetings meetings(survey, digits);
    check_guesses(survey, meetings);
    find_mates(*edges);
    const Nesting nesting(survey, meetings, mesh.mates, facts, options.inner_bodies);
    for (const int shell : nesting.cavities) turn_over(mesh, shells[shell]);
    if (!nesting.cavities.empty()) find_mates(*edges);
    const ExposureFinder exposure(mesh, survey, meetings);
    // Both sides of a body that is thinner than the contact distance are buried.
    if (mesh.overlaps() && mesh.exposed.size() == 0 &&
        *std::ranges::min_element(mesh.exposure) > Exposure::met) {
      check_volume(0);
    }
    for (const Meeting& meeting : meetings.all)
      mesh.contact = std::max(mesh.contact, 1.01 * meeting.gap * survey.contact);
    label_planes(mesh);

    note_crossings(survey, meetings);
    note_neck(NeckFinder(survey, meetings, digits).find(), !options.bond_gap);
    note_film(exposure.film);
    note_turned();
    if (!options.bond_gap) {
      note_closed_gap(meetings.closed);
      note_fit(unclear_fit(survey, digits));
    } else if (options.fills_gaps && *options.bond_gap > survey.contact) {
      filled = with_gaps_filled(survey, digits, *options.bond_gap);
    }
  }

  std::vector<std::string> warnings;
  std::string unclear_contact;
  Mesh filled;             // with the gaps that are to be bonded, if there may be any
  bool distrusts = false;  // a tangle has a body that is inside out, so the mesh is unfinished

 private:
  /// Leaves no open edge. Returns false if nothing had to change.
  bool close(const EdgeTable& edges, bool trust_winding) {
    given_ = sound_ = mesh_.size();
    TriangleSorter sorter(mesh_, edges, trust_winding);
    guessed_ = sorter.guessed;
    if (std::ranges::equal(sorter.sound, mesh_.triangles)) return false;
    for (const int vertex : sorter.two_sided) two_sided_.push_back(mesh_.vertices[vertex]);
    mesh_.triangles = sorter.sound;
    const double sound_area = mesh_.area();
    mesh_.triangles = std::move(sorter.doubtful);
    drop_redundant(mesh_);
    drop_single_walls(mesh_);
    sound_ = static_cast<int>(sorter.sound.size());
    given_ = sound_ + close_gaps(mesh_, sound_area, warnings);
    sorter.sound.append(mesh_.triangles.begin(), mesh_.triangles.end());
    mesh_.triangles = std::move(sorter.sound);
    require_triangles(mesh_);
    forget_unused_vertices(mesh_);
    check_extent(bounds_of(mesh_.vertices));
    return true;
  }

  /// `edges` are those from before any triangle was turned over.
  void find_mates(const EdgeTable& edges) {
    if (!std::ranges::equal(as_given_, mesh_.triangles)) {
      const EdgeTable turned(mesh_);
      check_balance(turned);
      mesh_.mates = turned.mates();
      return;
    }
    check_balance(edges);
    mesh_.mates = edges.mates();
  }

  void check_balance(const EdgeTable& edges) const {
    const auto bad = unbalanced_edges(mesh_, edges);
    if (bad.empty()) return;
    fail("the surface has no consistent inside: the triangles at ", bad.size(),
         " edges disagree about it, one at ", tuple_text(mesh_.vertices[bad[0].first]),
         ". Export each body as a closed surface of its own");
  }

  List<ShellFacts> turn_outwards(const Survey& survey) {
    const Groups& shells = survey.shells;
    const Groups& patches = survey.patches;
    List<int> mended;  // the patches of repaired tangles
    List<int> trusted;
    for (int patch = 0; patch < patches.size(); ++patch) {
      const int t = patches[patch][0];
      if (patches[patch].size() == shells[shells.label[t]].size()) continue;
      (t < sound_ ? trusted : mended).push_back(patch);
    }
    List<ShellFacts> facts(shells.size());
    const auto volume_of = [&](int shell) { return mesh_.volume(shells[shell]); };
    const auto was_turned = [&](int t) { return mesh_.triangles[t] != as_given_[t]; };
    for (int shell = 0; shell < shells.size(); ++shell) {
      facts[shell].given_inwards = volume_of(shell) < 0;
      facts[shell].is_mixed =
          5 * std::ranges::count_if(shells[shell], was_turned) > std::ssize(shells[shell]);
    }
    const List<Triangle> by_majority = mended.empty() ? List<Triangle>() : mesh_.triangles;
    orient_by_parity(mesh_, survey, mended);
    std::ranges::sort(two_sided_);
    double total = 0;
    for (int shell = 0; shell < shells.size(); ++shell) {
      const double volume = volume_of(shell);
      if (volume < 0) turn_over(mesh_, shells[shell]);
      total += facts[shell].volume = std::abs(volume);
      for (const int t : two_sided_.empty() ? std::span<const int>() : shells[shell]) {
        for (const Triple& corner : mesh_.corners(t)) {
          if (t >= sound_ && std::ranges::binary_search(two_sided_, corner))
            facts[shell].two_sided = true;
        }
      }
    }
    check_volume(total);
    is_guess_.resize(shells.size());
    for (const int patch : mended) {
      const int t = patches[patch][0];
      const int shell = shells.label[t];
      if ((mesh_.triangles[t] != by_majority[t]) != facts[shell].given_inwards)
        is_guess_[shell] = true;
    }
    const auto is_inside_out = [&](int patch) {
      std::optional<std::pair<int, int>> touch;
      return vote(survey, patch, [](int winding) { return winding < 0; }, touch) > 0;
    };
    distrusts = guessed_ && std::ranges::any_of(trusted, is_inside_out);
    return facts;
  }

  void check_volume(double volume) const {
    const Brick bounds = bounds_of(mesh_.vertices);
    if (volume > 16 * rounding_in(bounds) * mesh_.area()) return;
    fail("the surface between ", tuple_text(bounds.lower), " and ", tuple_text(bounds.upper),
         " encloses no volume: export a solid, not a sheet");
  }

  /// Parity says nothing of bodies that overlap.
  void check_guesses(const Survey& survey, const Meetings& meetings) const {
    for (const Meeting& meeting : meetings.all) {
      const int s = meeting.own;
      const int t = meeting.other;
      const int shell = survey.shells.label[s];
      if (!is_guess_[shell] || shell != survey.shells.label[t] || !meeting.joins() ||
          survey.patches.label[s] == survey.patches.label[t]) {
        continue;
      }
      if (meeting.lies_on() &&
          dot(area_normal(mesh_.corners(s)), area_normal(mesh_.corners(t))) < 0) {
        continue;
      }
      fail("the surface has no clear inside: bodies that share corners overlap at ",
           tuple_text(centroid(mesh_.corners(s))),
           ", and neither the winding nor the order of their triangles tells them apart. Export ",
           "each body as a closed surface of its own");
    }
  }

  void note_crossings(const Survey& survey, const Meetings& meetings) {
    int count = 0;
    int last = -1;
    for (const Meeting& meeting : meetings.all) {
      if (meeting.kind != Meeting::Kind::crossing || meeting.own == last ||
          survey.patches.label[meeting.own] != survey.patches.label[meeting.other]) {
        continue;
      }
      last = meeting.own;
      ++count;
    }
    if (count == 0) return;
    warnings.push_back(text("the surface crosses itself in ", count, " triangles, one at ",
                            tuple_text(centroid(mesh_.corners(last))),
                            ": what it encloses twice counts once, and what it encloses inside out "
                            "is void"));
  }

  void note_neck(const std::optional<Triple>& place, bool is_unclear) {
    if (!place) return;
    warnings.push_back(text("bodies meet only along an edge or in a point, as at ",
                            tuple_text(*place),
                            ", and rounding may have joined them there, which is too stiff: part "
                            "them by a gap, or let them overlap if they are one"));
    if (is_unclear)
      unclear_contact = warnings.back() + ". With any --bond-gap they are taken as they are";
  }

  void note_film(const ExposureFinder::Film& film) {
    // A strip as wide as the contact distance may be missing along any edge.
    if (film.area == 0 || film.area < mesh_.contact * diagonal(bounds_of(mesh_.vertices))) return;
    warnings.push_back(text("a wall is thinner than the rounding of the coordinates, as at ",
                            tuple_text(film.place), ": its faces, with an area of ", film.area,
                            ", are not boundary and take no load"));
  }

  void note_turned() {
    int count = 0;
    int example = 0;
    for (int t = 0; t < given_; ++t) {
      if (mesh_.triangles[t] != as_given_[t] && count++ == 0) example = t;
    }
    if (count == 0) return;
    warnings.push_back(text(count, " of ", given_, " triangles faced the material, one at ",
                            tuple_text(centroid(mesh_.corners(example))), ": turned them over"));
  }

  void note_closed_gap(const UnclearGap& gap) {
    if (gap.width == 0) return;
    warnings.push_back(text("the coordinates have too few digits to tell a gap of ",
                            rounded(gap.width), " from contact, as at ", tuple_text(gap.place),
                            ": bonded the bodies there. If they are apart, export more digits or "
                            "give --bond-gap 0, in a program the option bond_gap"));
  }

  void note_fit(const std::optional<UnclearGap>& gap) {
    if (!gap) return;
    warnings.push_back(
        unclear_contact =
            text("a round face and its seat have different facets, which leave gaps of up to ",
                 rounded(gap->width), ", as at ", tuple_text(gap->place),
                 ", so the file cannot say whether they touch. Give --bond-gap ",
                 rounded(1.25 * gap->width),
                 " to bond them, or --bond-gap 0 to leave those gaps open, in a program the option "
                 "bond_gap"));
  }

  Mesh& mesh_;
  int sound_ = 0;  // the triangles before this one needed no repair
  int given_ = 0;  // those from this one on close gaps
  bool guessed_ = false;
  List<Triple> two_sided_;
  List<Triangle> as_given_;
  List<bool> is_guess_;  // by shell: whether parity has overruled its winding
};

/// Repairs welded triangles, and returns in `filled` what is left to be bonded.
[[nodiscard]] inline RepairReport repair_welded(Mesh& mesh, const RepairOptions& options,
                                                Mesh& filled) {
  Mesh given{mesh.vertices, mesh.triangles};
  std::optional<Repair> attempt(std::in_place, mesh, options, true);
  if (attempt->distrusts) attempt.emplace(mesh = std::move(given), options, false);
  filled = std::move(attempt->filled);
  return {std::move(attempt->warnings), std::move(attempt->unclear_contact)};
}

/// Turns triangles with finite corners into the oriented boundary of a solid, or throws
/// `InvalidArgument`.
[[nodiscard]] inline RepairReport repair(Mesh& mesh, const RepairOptions& options) {
  const double gap = options.bond_gap.value_or(0);
  if (!(gap >= 0) || std::isinf(gap))
    fail("the gap to bond across is ", gap, ": it must be finite and not negative");
  weld(mesh);
  drop_collapsed(mesh);
  require_triangles(mesh);
  forget_unused_vertices(mesh);
  const Brick bounds = bounds_of(mesh.vertices);
  check_extent(bounds);
  if (const double most = widest_bond * diagonal(bounds); gap > most) {
    fail("the gap to bond across is ", gap, ", and on this part the limit is ", rounded(most),
         ": check the units");
  }
  Mesh filled;
  RepairReport report = repair_welded(mesh, options, filled);
  if (filled.size() <= mesh.size()) return report;
  // All shells are wound as what they are by now.
  RepairOptions again = options;
  again.inner_bodies = true;
  again.fills_gaps = false;
  mesh = std::move(filled);
  static_cast<void>(repair_welded(mesh, again, filled));
  return report;
}

}  // namespace cutspline::detail::polyhedron
