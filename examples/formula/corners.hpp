#pragma once

// max(a, b) - 1 is negative where a - 1 and b - 1 both are. So wherever a formula only rises, or
// only falls, with a call of min, max or abs, that kink becomes a Boolean operation.

#include <algorithm>
#include <utility>
#include <vector>

#include "tree.hpp"

namespace formula {

/// A formula, as the largest or the smallest of some others.
struct Corner {
  std::vector<int> branches;
  bool intersects = false;  // whether it is the largest
};

class CornerFinder {
 public:
  explicit CornerFinder(Tree& tree) : tree_(tree) {}

  /// What comes of a formula if all its corners are taken apart.
  struct Cost {
    double pieces = 1;
    double steps = 1;  // of them all
    double size = 1;   // of the formula as it is
  };

  [[nodiscard]] Cost cost_of(int root) {
    while (std::ssize(costs_) <= root)
      costs_.push_back(new_cost(tree_[static_cast<int>(costs_.size())]));
    return costs_[root];
  }

  /// The outermost one. It has no branches if there is none, or if it has more than `most`.
  [[nodiscard]] Corner find(int root, double most) {
    if (cost_of(root).pieces == 1) return {};
    std::vector<std::pair<int, int>> path;  // a step, and the operand that leads on
    bool rises = true;
    while (!tree_[root].is_kink()) {
      const Node node = tree_[root];
      const int k = costs_[node.operands[0]].pieces > 1 ? 0 : 1;
      rises = rises == (slope_sign(node, k) > 0);
      path.emplace_back(std::exchange(root, node.operands[k]), k);
    }
    const Node kink = tree_[root];
    Corner corner{kink.op == Op::abs
                      ? std::vector{kink.operands[0], tree_.make(Op::negative, kink.operands[0])}
                      : tree_.operands_of_run(root),
                  rises == (kink.op != Op::min)};
    if (static_cast<double>(corner.branches.size()) > most) return {};
    for (int& branch : corner.branches) {
      for (auto step = path.rbegin(); step != path.rend(); ++step) {
        Node node = tree_[step->first];
        node.operands[step->second] = branch;
        branch = tree_.add(node);
      }
    }
    return corner;
  }

 private:
  /// 1 if a step is a sum or a multiple that rises with an operand, -1 if it falls, and else 0.
  [[nodiscard]] int slope_sign(const Node& node, int k) const {
    if (node.op == Op::add) return 1;
    if (node.op == Op::negative || node.op == Op::subtract) return k == node.arity() - 1 ? -1 : 1;
    if (node.op != Op::multiply && (node.op != Op::divide || k == 1)) return 0;
    const Node& other = tree_[node.operands[1 - k]];
    return !other.is_constant() ? 0 : other.value > 0 ? 1 : other.value < 0 ? -1 : 0;
  }

  [[nodiscard]] Cost new_cost(const Node& node) const {
    static constexpr double endless = 1e30;
    Cost cost = node.is_kink() ? Cost{0, 0, 1} : Cost{};
    for (int k = 0; k < node.arity(); ++k) {
      const Cost& own = costs_[node.operands[k]];
      const double copies = node.op == Op::abs ? 2 : 1;
      if (node.is_kink()) {
        cost.pieces += copies * own.pieces;
        cost.steps += copies * own.steps;
      } else if (slope_sign(node, k) != 0) {
        cost.steps = cost.steps * own.pieces + own.steps * cost.pieces;
        cost.pieces *= own.pieces;
      } else {
        cost.steps += own.size * cost.pieces;
      }
      cost.size += own.size;
    }
    return {std::min(cost.pieces, endless), std::min(cost.steps, endless),
            std::min(cost.size, endless)};
  }

  Tree& tree_;
  std::vector<Cost> costs_;
};

}  // namespace formula
