// The theme follows the system's until one is chosen.

const KEY = 'theme';

/** @param {HTMLSelectElement} choice */
export function offerThemes(choice) {
  const apply = () => (document.documentElement.dataset.theme = choice.value);
  choice.value = localStorage.getItem(KEY) ?? '';
  choice.onchange = () => localStorage.setItem(KEY, apply());
  apply();
}
