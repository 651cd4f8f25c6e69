// Loaded, as a module, by the pages in neotoma/dashboard/records.
