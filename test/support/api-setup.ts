// Vitest runs this file before each test file, but the imported module is evaluated only once.
import './watch-actions.js';
