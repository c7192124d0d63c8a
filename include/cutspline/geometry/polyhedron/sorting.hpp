#pragma once

#include <algorithm>
#include <cstdlib>
#include <numeric>
#include <span>
#include <utility>

#include "cutspline/core/disjoint_sets.hpp"
#include "cutspline/core/key_table.hpp"
#include "cutspline/geometry/polyhedron/orientation.hpp"

namespace cutspline::detail::polyhedron {

/// The triangles that hang together by edges, however many meet there.
[[nodiscard]] inline Groups connected_groups(const Mesh& mesh, const EdgeTable& edges) {
  DisjointSets sets(mesh.size());
  edges.for_each([&](int, int, std::span<const EdgeTable::Use> uses) {
    for (const EdgeTable::Use use : uses.subspan(1)) sets.unite(uses[0].corner / 3, use.corner / 3);
  });
  List<int> labels;
  const int count = sets.number(labels);
  return groups_by(std::move(labels), count);
}

/// Sorts a welded file's triangles by whether they can be taken as they stand. Bodies that share
/// corners have become one tangle, which only their winding or their order in the file can undo.
class TriangleSorter {
 public:
  /// Without `trust_winding`, a tangle that is not in order goes to `doubtful`.
  TriangleSorter(Mesh& mesh, const EdgeTable& edges, bool trust_winding) : mesh_(mesh) {
    const Groups groups = connected_groups(mesh, edges);
    List<bool> tangled(groups.size());
    List<bool> unbalanced(groups.size());
    edges.for_each([&](int low, int, std::span<const EdgeTable::Use> uses) {
      const int group = groups.label[uses[0].corner / 3];
      tangled[group] = tangled[group] || uses.size() != 2;
      unbalanced[group] = unbalanced[group] || balance_of(mesh, low, uses) != 0;
    });
    for (int group = 0; group < groups.size(); ++group) {
      List<Triangle> triangles;
      for (const int t : groups[group]) triangles.push_inline(mesh.triangles[t]);
      if (!tangled[group] && triangles.size() > 2) {
        append(sound, triangles);
      } else {
        untangle(triangles, !unbalanced[group], trust_winding);
      }
    }
  }

  List<Triangle> sound;     // closed shells, and tangles whose winding is consistent
  List<Triangle> doubtful;  // open, repeated or wound without sense: they need repair
  List<int> two_sided;      // a vertex of each shell that was given once with either winding
  bool guessed = false;     // whether a tangle was trusted whose bodies are not known

 private:
  static void append(List<Triangle>& to, const List<Triangle>& more) {
    to.append(more.begin(), more.end());
  }

  void untangle(const List<Triangle>& triangles, bool balanced, bool trust_winding) {
    const List<Triangle> net = balanced ? net_of(triangles) : triangles;
    if (net.empty()) {
      two_sided.push_back(triangles[0][0]);
      return append(doubtful, triangles);
    }
    const List<Mesh> bodies = bodies_in_order(triangles);
    const auto is_outwards = [](const Mesh& body) {
      List<int> all(body.triangles.size());
      std::iota(all.begin(), all.end(), 0);
      return body.volume(all) > 0;
    };
    const bool outwards = !bodies.empty() && is_outwards(bodies[0]);
    const auto agrees = [&](const Mesh& body) {
      return unbalanced_edges(body, EdgeTable(body)).empty() && is_outwards(body) == outwards;
    };
    if (bodies.empty()) {
      guessed = guessed || (balanced && trust_winding);
      return balanced && trust_winding ? append(sound, net) : append(doubtful, triangles);
    }
    if (std::ranges::all_of(bodies, agrees)) return append(sound, net);
    for (const Mesh& body : bodies) {
      const auto first = static_cast<int>(mesh_.vertices.size());
      mesh_.vertices.append(body.vertices.begin(), body.vertices.end());
      for (const auto& [a, b, c] : body.triangles)
        sound.push_inline({first + a, first + b, first + c});
    }
  }

  /// Opposite copies of a triangle cancel, as in a wall between two bodies, and what is there
  /// several times throughout stays once. Neither changes where the winding number is positive.
  [[nodiscard]] static List<Triangle> net_of(const List<Triangle>& triangles) {
    KeyTable table(3);
    List<int> keys;
    List<int> counts;
    const auto sign_of = [](const Triangle& t) {
      return (t[0] < t[1] ? 1 : 0) + (t[1] < t[2] ? 1 : 0) + (t[2] < t[0] ? 1 : 0) == 2 ? 1 : -1;
    };
    for (const Triangle& t : triangles) {
      Triple key{1.0 * t[0], 1.0 * t[1], 1.0 * t[2]};
      std::ranges::sort(key);
      keys.push_inline(static_cast<int>(table.number(key.data())));
      counts.resize(table.size());
      counts[keys.back()] += sign_of(t);
    }
    int common = 0;
    for (const int count : counts) common = std::gcd(common, count);
    List<Triangle> net;
    for (std::size_t i = 0; i < triangles.size(); ++i) {
      if (counts[keys[i]] * sign_of(triangles[i]) <= 0) continue;
      counts[keys[i]] -= common * sign_of(triangles[i]);
      net.push_inline(triangles[i]);
    }
    return net;
  }

  /// Exporters write one body after the other. Empty unless these triangles are such a series of
  /// closed surfaces.
  [[nodiscard]] List<Mesh> bodies_in_order(const List<Triangle>& triangles) const {
    List<Mesh> bodies;
    for (std::size_t next = 0; next < triangles.size();) {
      Mesh& body = bodies.emplace_back();
      KeyTable vertices(1);
      KeyTable edges(2);
      List<int> uses;
      Index open = 0;
      do {
        if (next == triangles.size()) return {};
        const Triangle& given = triangles[next++];
        Triangle& own = body.triangles.emplace_back();
        for (int k = 0; k < 3; ++k) {
          const auto [low, high] = std::minmax(given[k], given[(k + 1) % 3]);
          const Triple key{1.0 * low, 1.0 * high, 1.0 * given[k]};
          own[k] = static_cast<int>(vertices.number(&key[2]));
          if (own[k] == std::ssize(body.vertices))
            body.vertices.push_inline(mesh_.vertices[given[k]]);
          const Index edge = edges.number(key.data());
          uses.resize(edges.size());
          if (++uses[edge] > 2) return {};
          open += uses[edge] == 1 ? 1 : -1;
        }
      } while (open > 0);
      if (body.size() < 4) return {};
    }
    return bodies;
  }

  Mesh& mesh_;
};

}  // namespace cutspline::detail::polyhedron
