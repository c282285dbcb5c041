C     A fractional viscoelastic material point in a creep test, in the
C     style of an old finite element code: fixed form, COMMON, EXTERNAL.
C
C         STRESS(T) = EINF*EPS + HARD*EPS**3
C                   + integral of RELAX(T-S) * dEPS/dS dS
C
C     The load is made so that the strain is T**2/(1+T**2). Each step
C     solves for the strain by Newton's method on what VOL_PEEK gives,
C     and is cut back if that is slow or the strain leaves its forecast.
      PROGRAM CREEP
      USE VOLTERRA
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      TYPE(VOL_OP) OP
      COMMON /MATER/ EINF, HARD, VISC
      EXTERNAL RELAX
      PARAMETER (TEND = 20D0)
      EINF = 1D0
      HARD = 5D0
      VISC = 2D0
      EPS = 0D0
      H = 1D0
      CALL CHECK(VOL_CREATE(1, 0D0, H, OP))
      CALL CHECK(VOL_SET_CONVOLUTION_FN(OP, RELAX))
      CALL CHECK(VOL_SET_INTEGRAND(OP, VOL_INTEGRAND_DERIVATIVE))
      CALL CHECK(VOL_SET_SCHEME(OP, VOL_SCHEME_GRID, 3))
      CALL CHECK(VOL_SET_INITIAL_VALUE(OP, EPS))
      CALL CHECK(VOL_SET_HORIZON(OP, TEND))
      T = 0D0
      RATE = 0D0
      ERRMAX = 0D0
      NSTEP = 0
      NCUT = 0
C
   10 H = MIN(H, TEND - T)
      CALL CHECK(VOL_SET_STEP_SIZE(OP, H))
C     The viscous stress will be HIST + WEIGHT*TRIAL. Nothing is
C     committed yet, so a step can be given up at no cost.
      CALL CHECK(VOL_PEEK(OP, HIST, WEIGHT))
      TARGET = STRESS(T + H)
      TRIAL = EPS
      DO 20 ITER = 1, 5
         RESID = (EINF + WEIGHT)*TRIAL + HARD*TRIAL**3 + HIST - TARGET
         DELTA = RESID/(EINF + WEIGHT + 3*HARD*TRIAL**2)
         TRIAL = TRIAL - DELTA
         IF (ABS(DELTA) .LT. 1D-12) GO TO 30
   20 CONTINUE
      GO TO 40
   30 IF (ABS(TRIAL - EPS - H*RATE) .GT. 2D-5) GO TO 40
      CALL CHECK(VOL_STEP(OP, TRIAL))
      CALL CHECK(VOL_TIME(OP, T))
      RATE = (TRIAL - EPS)/H
      EPS = TRIAL
      ERRMAX = MAX(ERRMAX, ABS(EPS - STRAIN(T)))
      NSTEP = NSTEP + 1
      H = 1.1D0*H
      IF (T .LT. TEND - 1D-9) GO TO 10
      GO TO 50
   40 H = 0.5D0*H
      NCUT = NCUT + 1
      GO TO 10
C
   50 CALL VOL_DESTROY(OP)
      WRITE (*, 60) NSTEP, NCUT, ERRMAX
   60 FORMAT (I5, ' steps,', I4, ' cut back; strain error', ES9.1)
      IF (ERRMAX .GT. 1D-5 .OR. NCUT .EQ. 0) STOP 1
      END
C
C     The relaxation modulus of a springpot of order 1/2.
      DOUBLE PRECISION FUNCTION RELAX(TAU)
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      COMMON /MATER/ EINF, HARD, VISC
      RELAX = VISC/SQRT(TAU)
      END
C
      DOUBLE PRECISION FUNCTION STRAIN(T)
      DOUBLE PRECISION T
      STRAIN = T**2/(1 + T**2)
      END
C
C     The load, in closed form. With Z = T + i, the integral of the
C     strain rate against 1/SQRT(T-S) is -AIMAG(W).
      DOUBLE PRECISION FUNCTION STRESS(T)
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      COMPLEX(KIND(1D0)) Z, W
      COMMON /MATER/ EINF, HARD, VISC
      Z = CMPLX(T, 1D0, KIND(1D0))
      W = (SQRT(T)/(Z - T) + ATANH(SQRT(T/Z))/SQRT(Z))/Z
      STRESS = EINF*STRAIN(T) + HARD*STRAIN(T)**3 - VISC*AIMAG(W)
      END
C
      SUBROUTINE CHECK(ISTAT)
      USE VOLTERRA
      IF (ISTAT .EQ. VOL_OK) RETURN
      WRITE (*, *) VOL_LAST_ERROR()
      STOP 1
      END
