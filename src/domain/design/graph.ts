type Inputs<Node> = (node: Node) => readonly Node[];

function dependentsOf<Node>(nodes: readonly Node[], inputs: Inputs<Node>): Map<Node, Node[]> {
  const dependents = new Map(nodes.map((node): [Node, Node[]] => [node, []]));
  for (const node of nodes) for (const input of inputs(node)) dependents.get(input)?.push(node);
  return dependents;
}

/** Each node after its inputs. Nodes in or behind a cycle are left out. */
export function inDependencyOrder<Node>(nodes: readonly Node[], inputs: Inputs<Node>): Node[] {
  const dependents = dependentsOf(nodes, inputs);
  const waiting = new Map(nodes.map((node) => [node, inputs(node).length]));
  const order = nodes.filter((node) => waiting.get(node) === 0);
  // An array's loop also visits what is added during it.
  for (const node of order) {
    for (const dependent of dependents.get(node) ?? []) {
      const left = (waiting.get(dependent) ?? 0) - 1;
      waiting.set(dependent, left);
      if (left === 0) order.push(dependent);
    }
  }
  return order;
}

/** Cycles that share no node: at least one, if there is any. Each node reads the next, and the last the first. */
export function cyclesOf<Node>(nodes: readonly Node[], inputs: Inputs<Node>): Node[][] {
  const sound = new Set(inDependencyOrder(nodes, inputs));
  const seen = new Set(sound);
  return nodes.flatMap((start) => {
    const path: Node[] = [];
    let node: Node | undefined = start;
    for (; node !== undefined && !seen.has(node); node = inputs(node).find((input) => !sound.has(input))) {
      seen.add(node);
      path.push(node);
    }
    return node !== undefined && path.includes(node) ? [path.slice(path.indexOf(node))] : [];
  });
}

/** Adds to each node's tags those of its inputs, at any remove. */
export function inheritTags<Node>(
  nodes: readonly Node[],
  inputs: Inputs<Node>,
  tagsOf: (node: Node) => Set<string>,
): void {
  const dependents = dependentsOf(nodes, inputs);
  const pending = new Set(nodes);
  for (const node of pending) {
    pending.delete(node);
    for (const dependent of dependents.get(node) ?? []) {
      const tags = tagsOf(dependent);
      const { size } = tags;
      for (const tag of tagsOf(node)) tags.add(tag);
      if (tags.size > size) pending.add(dependent);
    }
  }
}
