/* What a kernel in C or C++ uses. `mars couple` compiles and links mars_coupling.c with it.
 *
 * The program is started twice. The first time it only declares, and ends where it would first step, send or receive.
 * A mistake ends the program with a message. Call all of this from one thread.
 */
#ifndef MARS_COUPLING_H
#define MARS_COUPLING_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum { MARS_UINT8, MARS_INT32, MARS_INT64, MARS_FLOAT32, MARS_FLOAT64 };

/* One of: steps, step_seconds, height, width, cell_size, xmin, ymin, xmax, ymax, seed, resumed. */
double mars_setting(const char *name);

/* Publishes a number, and gives the one that this run has. */
double mars_parameter(const char *name, double fallback, const char *unit);

/* Declare a port. A shape is "" for one number, or sides as in "2,height,width", of which the last varies fastest. */
int mars_inlet(const char *name, int type, const char *shape, const char *unit);
int mars_outlet(const char *name, int type, const char *shape, const char *unit);

/* Gives a port a scale of its own; 0 keeps the kernel's. `per` is "", "cell", "step" or "cell,step". */
void mars_scale(int port, double seconds, double cell_size, const char *per);

/* Marks memory that lasts from step to step. A swap hands it over. */
void mars_state(const char *name, int type, const char *shape, void *values, size_t bytes);

/* Ends the declarations. Call it before a costly set-up, which the first start then does not reach. */
void mars_connect(void);

/* The number of the step that begins, or -1 after the last. Here the kernel can be swapped, and then it exits. */
int64_t mars_step(void);

/* Blocks while a receiver's buffer is full. */
void mars_send(int outlet, const void *values, size_t bytes);

/* Blocks until a message has come. It is a mistake if the sender has ended. */
void mars_receive(int inlet, void *values, size_t bytes);

/* The same, but gives 0 if the sender has ended, and otherwise 1. */
int mars_receive_or_end(int inlet, void *values, size_t bytes);

#ifdef __cplusplus
}
#endif
#endif
