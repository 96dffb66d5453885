// What the app adds to the report's pages.
"use strict";
