/* Makes one allocation or OpenCL call fail, and counts what is alive. The linker routes malloc through here. */
#pragma once

/* Loads OpenCL and puts the failing versions of its calls in place. */
void faults_install(void);

/* The call that comes after `passes` more will fail. */
void faults_arm(long passes);

/* Returns the name of the call that failed, or NULL if there were too few. */
const char *faults_disarm(void);

/* Blocks of memory and OpenCL objects. */
long faults_alive(void);
