/* PoCL keeps a cache of its own. It lists no device if that is read-only, and aborts the process if a file in it is
 * damaged. So unless POCL_CACHE_DIR is set, we give it a folder that we have checked. */
#pragma once

/* Bracket the first listing of devices, when PoCL reads its setting. */
void bb_pocl_cache_offer(void);
void bb_pocl_cache_offered(void);

/* Records checksums of what has been compiled so far. */
void bb_pocl_cache_seal(void);
