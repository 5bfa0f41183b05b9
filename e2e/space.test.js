// The space that real stacks.js ciphertext takes. docs/reference/performance.md quotes this test's output.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Workspace } from './support/binary.js';
import { newIdentity, noise, signIn } from './support/gaia.js';

for (const [size, most] of [[1 << 10, 0.62], [100 << 10, 0.52], [4 << 20, 0.52]]) {
  test(`ciphertext of ${size} bytes is stored in about half its size`, async (t) => {
    const workspace = new Workspace(t);
    const storage = signIn(await workspace.serve(), newIdentity());
    const count = 3;
    for (let i = 0; i < count; i++) await storage.putFile(`${i}`, noise(size));
    const { logicalBytes, storedBytes } = JSON.parse(`${(await workspace.run(['stats', '--json'])).stdout}`);
    t.diagnostic(`each file: ${Math.round(logicalBytes / count)} bytes sent, ${Math.round(storedBytes / count)} stored`);
    assert.ok(storedBytes > count * size && storedBytes < most * logicalBytes, `${storedBytes} of ${logicalBytes}`);
  });
}
