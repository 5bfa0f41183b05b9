// What tests of real parts share.
import { setTimeout } from 'node:timers/promises';

/**
 * Returns why a test is skipped, or false. In CI it runs, and fails, without its part.
 * @param {string | boolean | undefined} part
 * @param {string} advice
 */
export function skipWithout(part, advice) {
  return !part && process.env.CI !== 'true' && advice;
}

/**
 * Waits for something that happens in the background. It sets no pace: only a hang fails.
 * @param {() => Promise<boolean>} happened
 */
export async function until(happened) {
  for (let tries = 0; !(await happened()); tries++) {
    if (tries === 600) throw new Error(`never happened: ${happened}`);
    await setTimeout(100);
  }
}
