// Writes small traces, with resources, stacks and scopes.

export const MIB = 1 << 20;

/**
 * @typedef {object} Resource
 * @property {string} name
 * @property {number} size
 * @property {string} maker the function that creates it
 */

/**
 * A program that places buffers in one block, is told of an error about each, and leaks them.
 * @param {Resource[]} resources
 * @param {string} word what names the command, the GPU, the test, the files and the error
 * @returns {string}
 */
export function traceOf(resources, word = "game") {
  const block = { type: "VkDeviceMemory", handle: "0xffff", name: word };
  const memory = { id: "0x1", size: 256 * MIB, heap: 0, object: block };
  const error = { severity: "error", kind: "validation", number: 1, call: word, text: word, queue_labels: [word] };
  /** @type {object[]} */
  const records = [
    { event: "process", command: [word] },
    { event: "device_created", gpu: word, heaps: [{ size: 1024 * MIB, device_local: true }] },
    { event: "site", id: 1, frames: [{ function: "main", file: word, line: 1 }] },
    { event: "create", object: block },
    { event: "allocate", ...memory },
    { event: "scope_begin", kind: "test", name: word },
  ];
  /** @type {object[]} */
  const leaks = [];
  let offset = 0;
  for (const [position, { name, size, maker }] of resources.entries()) {
    const id = position + 2;
    const object = { type: "VkBuffer", handle: `0x${id}`, name };
    records.push(
      { event: "site", id, frames: [{ function: maker, file: word, line: id }] },
      { event: "stack", id, sites: [id, 1] },
      { event: "create", object, buffer: { size, usage: word }, stack: id },
      { event: "bind", handle: object.handle, memory: block.handle, id: memory.id, offset, size },
      { event: "message", ...error, id: word, objects: [object], stack: id },
    );
    leaks.push({ event: "message", ...error, id: "VUID-vkDestroyDevice-device-00378", objects: [object], stack: id });
    offset += size;
  }
  records.push({ event: "scope_end", kind: "test", name: word }, ...leaks);
  const lines = records.map((record) => JSON.stringify({ ...record, device: 1 }));
  return ['{"format":"mofette-trace","version":1}', ...lines, ""].join("\n");
}
